package discordtest

import (
	"bytes"
	"fmt"
	"image"
	_ "image/gif" // for the sizes of attached images
	_ "image/jpeg"
	"image/png"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
)

// TokenLeaked reports whether a download, such as of an attachment, carried an
// Authorization header or the token. At Discord it would have gone to another host.
func (s *Server) TokenLeaked() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.leaked
}

func (s *Server) attach(m *message, files []File) {
	for _, file := range files {
		file.Data = bytes.Clone(file.Data)
		if file.ContentType == "" || file.ContentType == "application/octet-stream" {
			file.ContentType = http.DetectContentType(file.Data)
		}
		attachment := discordgo.MessageAttachment{
			ID: s.timedID(), Filename: file.Name, ContentType: file.ContentType, Size: len(file.Data), Ephemeral: m.Ephemeral,
		}
		if size, _, err := image.DecodeConfig(bytes.NewReader(file.Data)); err == nil {
			attachment.Width, attachment.Height = size.Width, size.Height
		}
		s.uploads[attachment.ID] = m.ID
		m.Files = append(slices.Clip(m.Files), file)
		m.Attachments = with(m.Attachments, s.signed(attachment, m.ChannelID, s.now().Add(linkLifetime)))
	}
}

func (s *Server) signed(a discordgo.MessageAttachment, channelID string, expiry time.Time) *discordgo.MessageAttachment {
	a.URL = fmt.Sprintf("%s/attachments/%s/%s/%s?ex=%x", s.URL, channelID, a.ID, url.PathEscape(a.Filename), expiry.Unix())
	a.ProxyURL = a.URL
	return &a
}

func (s *Server) serveDownload(w http.ResponseWriter, r *http.Request) {
	file, ok := s.download(r)
	if !ok {
		http.Error(w, "This content is no longer available.", http.StatusNotFound)
		return
	}
	w.Header().Set("Content-Type", file.ContentType)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file.Data))
}

func (s *Server) download(r *http.Request) (File, bool) {
	s.mu.Lock()
	defer s.unlock()
	if r.Header.Get("Authorization") != "" || strings.Contains(fmt.Sprint(r.URL, r.Header), s.Token) {
		s.leaked = true
	}
	parts := strings.Split(r.URL.Path, "/")
	if parts[1] != "attachments" {
		return s.picture(parts[1], parts[len(parts)-1])
	}
	expiry, err := strconv.ParseInt(r.URL.Query().Get("ex"), 16, 64)
	if len(parts) < 5 || err != nil || s.now().Unix() > expiry {
		return File{}, false
	}
	if m := s.messages[s.uploads[parts[3]]]; m != nil {
		if i := attachmentIndex(m, parts[3]); i >= 0 {
			return m.Files[i], true
		}
	}
	return File{}, false
}

// picture finds an uploaded picture, in whatever format and size it is asked for, or a default avatar.
func (s *Server) picture(folder, name string) (File, bool) {
	key, _, _ := strings.Cut(name, ".")
	data, found := s.pictures[key]
	if folder == "embed" {
		var blank bytes.Buffer
		found = png.Encode(&blank, image.NewGray(image.Rect(0, 0, 16, 16))) == nil
		data = blank.Bytes()
	}
	return File{ContentType: http.DetectContentType(data), Data: data}, found
}

func attachmentIndex(m *message, id string) int {
	return slices.IndexFunc(m.Attachments, func(a *discordgo.MessageAttachment) bool { return a.ID == id })
}
