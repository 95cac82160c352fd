package rest

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/bwmarrin/discordgo"

	"github.com/execbot/execbot/execcmd/internal/task"
)

// ErrTooLarge reports a download of more than its limit.
var ErrTooLarge = errors.New("it is too large")

// Download fetches an attachment of at most limit bytes, and tries again after a temporary failure.
func Download(t *task.Task, dg *discordgo.Session, url string, limit int64) (data []byte, err error) {
	err = retry(t, 3, func() error {
		data, err = DownloadOnce(t.Context(), dg, url, limit)
		return err
	})
	return data, err
}

// DownloadOnce is one attempt of Download. It sends no token.
func DownloadOnce(ctx context.Context, dg *discordgo.Session, url string, limit int64) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, errors.New("its address is malformed")
	}
	response, err := clientFor(dg, 0).Do(request)
	if err != nil {
		return nil, noAnswer(err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, &Error{Status: response.StatusCode}
	}
	if response.ContentLength > limit {
		return nil, ErrTooLarge
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return nil, noAnswer(err)
	}
	if int64(len(data)) > limit {
		return nil, ErrTooLarge
	}
	return data, nil
}
