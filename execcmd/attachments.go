package execcmd

import (
	"archive/zip"
	"bytes"
	"fmt"
	"path"
	"strings"
	"unicode"

	"github.com/execbot/execbot/execcmd/internal/outbox"
	"github.com/execbot/execbot/execcmd/internal/page"
	"github.com/execbot/execbot/sandbox"
)

// Discord's limits in a guild without boosts. Of its ten files, one is kept for output.txt.
const (
	maxFiles      = 10 - 1
	maxFileSize   = 10 << 20
	maxUploadSize = 24 << 20
)

// uniqueNames makes file names that are safe in a header, a folder and a message.
type uniqueNames map[string]bool

func (taken uniqueNames) take(name string) string {
	name = strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) || strings.ContainsRune(`/\"`, r) {
			return '_'
		}
		return r
	}, name)
	if strings.Trim(name, ". ") == "" {
		name = "file"
	}
	extension := path.Ext(name)
	stem := fmt.Sprintf("%.100s", strings.TrimSuffix(name, extension))
	extension = fmt.Sprintf("%.20s", extension)
	name = stem + extension
	for n := 2; taken[name]; n++ {
		name = fmt.Sprintf("%s-%d%s", stem, n, extension)
	}
	taken[name] = true
	return name
}

// attachable masks the files that code wrote and fits them into room bytes of
// one message. Those beyond Discord's count go into an archive.
func (f formatter) attachable(written []sandbox.File, room int) (files []outbox.File, remarks []string) {
	names := uniqueNames{outputName: true}
	for _, file := range written {
		files = append(files, outbox.File{Name: names.take(f.secrets.Mask(file.Name)), Data: f.secrets.Bytes(file.Data)})
	}
	if len(files) > maxFiles {
		rest := files[maxFiles-1:]
		files = append(files[:maxFiles-1:maxFiles-1], outbox.File{Name: names.take("more-files.zip"), Data: archive(rest)})
	}
	var fitting, tooLarge []outbox.File
	for _, file := range files {
		if len(file.Data) > min(maxFileSize, room) {
			tooLarge = append(tooLarge, file)
			continue
		}
		fitting, room = append(fitting, file), room-len(file.Data)
	}
	if len(tooLarge) > 0 {
		remarks = []string{"Too large to attach: " + listFiles(tooLarge) + "."}
	}
	return fitting, remarks
}

// archive zips files. It ignores errors, since it writes to memory.
func archive(files []outbox.File) []byte {
	var out bytes.Buffer
	zipped := zip.NewWriter(&out)
	for _, file := range files {
		if w, err := zipped.Create(file.Name); err == nil {
			_, _ = w.Write(file.Data)
		}
	}
	_ = zipped.Close()
	return out.Bytes()
}

func listFiles(files []outbox.File) string {
	if len(files) == 1 {
		return page.Inline(files[0].Name)
	}
	return fmt.Sprintf("%s and %d more", page.Inline(files[0].Name), len(files)-1)
}
