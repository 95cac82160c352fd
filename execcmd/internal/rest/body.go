package rest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"mime"
	"mime/multipart"
	"net/textproto"
	"path"
	"slices"
)

// File is an upload.
type File struct {
	Name string
	Data []byte
	// Field is the name of its form field. Default: "files[n]", as messages take them.
	Field string
}

// encode returns the request's body: JSON, or a form if it has files or form fields.
func (r Request) encode() (contentType string, body []byte, err error) {
	if r.JSON != nil {
		if body, err = json.Marshal(r.JSON); err != nil {
			return "", nil, err
		}
		contentType = "application/json"
	}
	if len(r.Files)+len(r.Form) == 0 {
		return contentType, body, nil
	}

	// Writing to a buffer cannot fail.
	var buffer bytes.Buffer
	form := multipart.NewWriter(&buffer)
	add := func(disposition, contentType string, data []byte) {
		part, _ := form.CreatePart(textproto.MIMEHeader{"Content-Disposition": {disposition}, "Content-Type": {contentType}})
		_, _ = part.Write(data)
	}
	if body != nil {
		add(`form-data; name="payload_json"`, contentType, body)
	}
	for _, name := range slices.Sorted(maps.Keys(r.Form)) {
		_ = form.WriteField(name, r.Form[name])
	}
	for i, file := range r.Files {
		add(multipart.FileContentDisposition(cmp.Or(file.Field, fmt.Sprintf("files[%d]", i)), file.Name),
			cmp.Or(mime.TypeByExtension(path.Ext(file.Name)), "application/octet-stream"), file.Data)
	}
	_ = form.Close()
	return form.FormDataContentType(), buffer.Bytes(), nil
}
