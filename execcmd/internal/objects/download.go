package objects

import (
	"context"
	"fmt"
	"io"
	"net/http"
)

// maxDownload is the largest attachment that code can read.
const maxDownload = 25 << 20

// Download returns the bytes of an attachment. Python names it by IDs, so the
// URL is always one that Discord gave.
func (g *host) Download(ctx context.Context, channelID, messageID, attachmentID string) ([]byte, error) {
	req, err := route{pattern: "GET channels/{id}/messages/{id}"}.request(channelID, messageID)
	if err != nil {
		return nil, err
	}
	// One at a time, so that a gather cannot hold thousands of files in Go's memory.
	leave, err := g.hub.gates.enter(ctx, "downloads for "+g.invocation.ChannelID)
	if err != nil {
		return nil, err
	}
	defer leave()
	known, _ := g.hub.recent.get(messageID)
	if url := known.attachmentURL(attachmentID); url != "" {
		data, status, err := g.download(ctx, url)
		if status != http.StatusForbidden && status != http.StatusNotFound {
			return data, err
		}
	}
	// Links expire, and fetching the message gives fresh ones.
	answer, err := g.do(ctx, req)
	if err != nil {
		return nil, err
	}
	g.remember(answer)
	fresh, _ := rawMessage(answer)
	url := fresh.attachmentURL(attachmentID)
	if url == "" {
		return nil, g.httpError(http.StatusNotFound, []byte(`{"message": "the message no longer has this attachment"}`))
	}
	data, _, err := g.download(ctx, url)
	return data, err
}

// download goes around discordgo, which would send the token along.
func (g *host) download(ctx context.Context, url string) (data []byte, status int, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, 0, g.pythonError(ctx, err)
	}
	response, err := g.invocation.Session.Client.Do(req)
	if err != nil {
		return nil, 0, g.pythonError(ctx, err)
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return nil, response.StatusCode, g.httpError(response.StatusCode, nil)
	}
	if response.ContentLength <= maxDownload {
		if data, err = io.ReadAll(io.LimitReader(response.Body, maxDownload+1)); err != nil {
			return nil, 0, g.pythonError(ctx, err)
		}
	}
	if response.ContentLength > maxDownload || len(data) > maxDownload {
		text := fmt.Sprintf("the attachment is over the limit of %d MiB", maxDownload>>20)
		return nil, 0, failure("discord.ClientException", text, nil)
	}
	return data, http.StatusOK, nil
}
