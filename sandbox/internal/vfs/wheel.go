package vfs

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
)

const maxWheelEntries = 100_000

// OpenWheels reads the *.whl files in the root of fsys, and returns what each would install.
func OpenWheels(fsys fs.FS) ([]fs.FS, error) {
	entries, err := fs.ReadDir(fsys, ".")
	if err != nil {
		return nil, err
	}
	var layers []fs.FS
	room := wheelBudget{bytes: maxUnpacked, entries: maxWheelEntries}
	for _, entry := range entries {
		if entry.IsDir() || !strings.EqualFold(path.Ext(entry.Name()), ".whl") {
			continue
		}
		wheel, err := room.open(fsys, entry.Name())
		if err != nil {
			return nil, fmt.Errorf("wheel %s: %w", entry.Name(), err)
		}
		layers = append(layers, wheel)
		extras, _ := fs.Glob(wheel, "*.data/purelib")
		for _, dir := range extras {
			if sub, err := fs.Sub(wheel, dir); err == nil {
				layers = append(layers, sub)
			}
		}
	}
	return layers, nil
}

// wheelBudget is what the wheels of one directory may still use between them.
type wheelBudget struct {
	bytes   uint64
	entries int
}

func (b *wheelBudget) spend(size uint64) error {
	if b.entries--; b.entries < 0 {
		return fmt.Errorf("the wheels hold more than %d files", maxWheelEntries)
	}
	if size > b.bytes {
		return fmt.Errorf("the wheels and their contents take more than %d MiB", maxUnpacked>>20)
	}
	b.bytes -= size
	return nil
}

func (b *wheelBudget) open(fsys fs.FS, name string) (fs.FS, error) {
	info, err := fs.Stat(fsys, name)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	if err := b.spend(uint64(info.Size())); err != nil {
		return nil, err
	}
	data, err := fs.ReadFile(fsys, name)
	if err != nil {
		return nil, err
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, err
	}
	for _, f := range archive.File {
		if slices.Contains([]string{".so", ".pyd", ".dylib"}, path.Ext(f.Name)) {
			return nil, fmt.Errorf("%q is compiled code, and only pure Python can be imported; use a wheel whose name ends in none-any.whl", f.Name)
		}
		if err := b.spend(f.UncompressedSize64); err != nil {
			return nil, err
		}
	}
	return archive, nil
}
