package objects

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"

	"github.com/execbot/execbot/execcmd/internal/rest"
)

// maxDownload is the largest attachment that code can read.
const maxDownload = 25 << 20

// Download returns the bytes of an attachment. Python names it by IDs, so the
// URL is always one that Discord gave.
func (g *host) Download(ctx context.Context, channelID, messageID, attachmentID string) ([]byte, error) {
	if err := checkIDs(channelID, messageID); err != nil {
		return nil, err
	}
	// One at a time, so that a gather cannot hold thousands of files in Go's memory.
	leave, err := g.hub.queues.Enter(ctx, "downloads for "+g.invocation.ChannelID)
	if err != nil {
		return nil, err
	}
	defer leave()
	dg := g.invocation.Session
	known, _ := g.hub.recent.get(messageID)
	if url := known.attachmentURL(attachmentID); url != "" {
		data, err := rest.DownloadOnce(ctx, dg, url, maxDownload)
		if e, ok := errors.AsType[*rest.Error](err); !ok || e.Status != http.StatusForbidden && e.Status != http.StatusNotFound {
			return data, g.downloadError(ctx, err)
		}
	}
	// Links expire, and fetching the message gives fresh ones.
	answer, err := g.request(ctx, dg, http.MethodGet, "/channels/"+channelID+"/messages/"+messageID, request{})
	if err != nil {
		return nil, err
	}
	fresh, _ := rawMessage(answer)
	url := fresh.attachmentURL(attachmentID)
	if url == "" {
		return nil, g.pythonError(&rest.Error{Status: http.StatusNotFound, Text: "the message no longer has this attachment"})
	}
	data, err := rest.DownloadOnce(ctx, dg, url, maxDownload)
	return data, g.downloadError(ctx, err)
}

// pictureURL matches the addresses of avatars, icons, emoji and the like, and of no attachment.
var pictureURL = regexp.MustCompile(`^https://cdn\.discordapp\.com/` +
	`(embed/avatars|emojis|(avatars|icons|banners|splashes|discovery-splashes|role-icons|app-icons|guild-events|guilds/\d+/users)/\d+(/avatars)?)` +
	`/\w+\.[a-z]+(\?size=\d+)?$`)

// Picture returns the bytes of a picture on Discord's CDN.
func (g *host) Picture(ctx context.Context, url string) ([]byte, error) {
	if !pictureURL.MatchString(url) || g.invocation.Session == nil {
		return nil, invalid("%.100q is not the address of a picture on Discord", url)
	}
	leave, err := g.hub.queues.Enter(ctx, "downloads for "+g.invocation.ChannelID)
	if err != nil {
		return nil, err
	}
	defer leave()
	data, err := rest.DownloadOnce(ctx, g.invocation.Session, url, maxDownload)
	return data, g.downloadError(ctx, err)
}

func (g *host) downloadError(ctx context.Context, err error) error {
	switch {
	case errors.Is(err, rest.ErrTooLarge):
		return failure("discord.ClientException", fmt.Sprintf("the attachment is over the limit of %d MiB", maxDownload>>20), nil)
	case err != nil && ctx.Err() != nil:
		return ctx.Err()
	}
	return g.pythonError(err)
}
