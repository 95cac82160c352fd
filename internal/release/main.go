// Command release builds the archives for every platform, and their checksums, into dist.
//
// Run it from the root of the checkout:
//
//	go run ./internal/release [-o DIR] [OS/ARCH...]
package main

import (
	"bytes"
	"crypto/sha256"
	"debug/buildinfo"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	dir := flag.String("o", "dist", "the folder for the archives")
	flag.Parse()
	targets := flag.Args()
	if len(targets) == 0 {
		targets = []string{"linux/amd64", "linux/arm64", "darwin/amd64", "darwin/arm64", "windows/amd64", "windows/arm64"}
	}
	if err := release(*dir, targets); err != nil {
		fmt.Fprintln(os.Stderr, "release:", err)
		os.Exit(1)
	}
}

func release(dir string, targets []string) error {
	var documents []file
	for _, name := range []string{"LICENSE", "NOTICE", "README.md"} {
		data, err := os.ReadFile(name)
		if err != nil {
			return fmt.Errorf("%w; run this from the root of the checkout", err)
		}
		documents = append(documents, file{name, 0o644, data})
	}
	pages, _ := filepath.Glob("docs/*.md") // the pattern is well formed
	images, _ := filepath.Glob("docs/images/*.png")
	for _, name := range append(pages, images...) {
		data, err := os.ReadFile(name)
		if err != nil {
			return err
		}
		documents = append(documents, file{filepath.ToSlash(name), 0o644, data})
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return err
	}
	var checksums bytes.Buffer
	for _, target := range targets {
		archive, err := pack(target, documents)
		if err != nil {
			return fmt.Errorf("%s: %w", target, err)
		}
		if err := os.WriteFile(filepath.Join(dir, archive.name), archive.data, archive.mode); err != nil {
			return err
		}
		fmt.Fprintf(&checksums, "%x  %s\n", sha256.Sum256(archive.data), archive.name)
		fmt.Println(filepath.Join(dir, archive.name))
	}
	return os.WriteFile(filepath.Join(dir, "SHA256SUMS"), checksums.Bytes(), 0o644)
}

func pack(target string, documents []file) (file, error) {
	system, arch, _ := strings.Cut(target, "/")
	binary, err := build(system, arch)
	if err != nil {
		return file{}, err
	}
	info, err := buildinfo.Read(bytes.NewReader(binary))
	if err != nil {
		return file{}, err
	}
	licences, err := linkedLicences(info)
	if err != nil {
		return file{}, err
	}
	program, extension, write := "execbot", ".tar.gz", writeTar
	if system == "windows" {
		program, extension, write = "execbot.exe", ".zip", writeZip
	}
	folder := fmt.Sprintf("execbot_%s_%s_%s", strings.Trim(info.Main.Version, "()"), system, arch)
	files := append([]file{{program, 0o755, binary}, {"THIRD-PARTY-LICENSES", 0o644, licences}}, documents...)
	var archive bytes.Buffer
	err = write(&archive, folder, commitTime(info), files)
	return file{folder + extension, 0o644, archive.Bytes()}, err
}

func build(system, arch string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "execbot-release")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	output := filepath.Join(scratch, "execbot")
	command := exec.Command("go", "build", "-buildvcs=auto", "-trimpath", "-ldflags=-s -w", "-o", output, "./cmd/execbot")
	command.Env, command.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+system, "GOARCH="+arch), os.Stderr
	if err := command.Run(); err != nil {
		return nil, err
	}
	return os.ReadFile(output)
}

// linkedLicences gathers the licences of Go and of the modules in a binary.
func linkedLicences(info *buildinfo.BuildInfo) ([]byte, error) {
	var text bytes.Buffer
	add := func(name string, locate ...string) error {
		dir, err := exec.Command("go", locate...).Output()
		if err != nil {
			return fmt.Errorf("finding %s: %w", name, err)
		}
		before := text.Len()
		tree := os.DirFS(strings.TrimSpace(string(dir)))
		for _, pattern := range []string{"LICEN[CS]E*", "COPYING*", "NOTICE*", "licenses/ftl.txt", "*/*/fonts/OFL.txt"} {
			found, _ := fs.Glob(tree, pattern) // the patterns are well formed
			for _, base := range found {
				data, err := fs.ReadFile(tree, base)
				if err != nil {
					return err
				}
				fmt.Fprintf(&text, "==== %s: %s\n\n%s\n", name, base, data)
			}
		}
		if text.Len() == before {
			return fmt.Errorf("%s has no licence file", name)
		}
		return nil
	}
	for _, module := range info.Deps {
		if err := add(module.Path+" "+module.Version, "list", "-m", "-f", "{{.Dir}}", module.Path); err != nil {
			return nil, err
		}
	}
	err := add(info.GoVersion, "env", "GOROOT")
	return text.Bytes(), err
}
