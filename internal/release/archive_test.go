package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestArchivesKeepTheProgramRunnable(t *testing.T) {
	files, when := []file{{"execbot", 0o755, []byte("binary")}}, time.Unix(1e9, 0)
	var tarred, zipped bytes.Buffer
	require.NoError(t, writeTar(&tarred, "top", when, files))
	require.NoError(t, writeZip(&zipped, "top", when, files))

	plain, err := gzip.NewReader(&tarred)
	require.NoError(t, err)
	entries := tar.NewReader(plain)
	header, err := entries.Next()
	require.NoError(t, err)
	data, err := io.ReadAll(entries)
	require.NoError(t, err)
	assert.Equal(t, file{"top/execbot", 0o755, []byte("binary")}, file{header.Name, header.FileInfo().Mode(), data})

	tree, err := zip.NewReader(bytes.NewReader(zipped.Bytes()), int64(zipped.Len()))
	require.NoError(t, err)
	data, err = fs.ReadFile(tree, "top/execbot")
	require.NoError(t, err)
	assert.Equal(t, "binary", string(data))
}
