package discordtest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/bwmarrin/discordgo"
)

const (
	maxContent    = 2000
	maxFiles      = 10
	maxEmbedTotal = 6000
	maxInputValue = 4000
)

// The checks return nil for a good value, so cmp.Or picks the first fault.

func checkCount(path string, n, least, most int) *apiError {
	switch {
	case n >= least && n <= most:
		return nil
	case least == 0:
		return invalid(path, "BASE_TYPE_MAX_LENGTH", "Must be %d or fewer in length.", most)
	}
	return invalid(path, "BASE_TYPE_BAD_LENGTH", "Must be between %d and %d in length.", least, most)
}

func checkText(path, text string, least, most int) *apiError {
	return checkCount(path, utf8.RuneCountInString(text), least, most)
}

func checkRange(path string, n, least, most int) *apiError {
	switch {
	case n < least:
		return invalid(path, "NUMBER_TYPE_MIN", "Value should be greater than or equal to %d.", least)
	case n > most:
		return invalid(path, "NUMBER_TYPE_MAX", "Value should be less than or equal to %d.", most)
	}
	return nil
}

func notSnowflake(path, id string) *apiError {
	return invalid(path, "NUMBER_TYPE_COERCE", "Value %q is not snowflake.", id)
}

func required(path string) *apiError {
	return invalid(path, "BASE_TYPE_REQUIRED", "This field is required")
}

func checkEmbeds(embeds []*discordgo.MessageEmbed) *apiError {
	err, total := checkCount("embeds", len(embeds), 0, 10), 0
	for i, embed := range embeds {
		path := fmt.Sprintf("embeds.%d.", i)
		if embed == nil || slices.Contains(embed.Fields, nil) {
			return required(path + "description")
		}
		count := func(field, text string, most int) {
			text = strings.TrimSpace(text)
			total += utf8.RuneCountInString(text)
			err = cmp.Or(err, checkText(path+field, text, 0, most))
		}
		before := total
		count("title", embed.Title, 256)
		count("description", embed.Description, 4096)
		if embed.Footer != nil {
			count("footer.text", embed.Footer.Text, 2048)
		}
		if embed.Author != nil {
			count("author.name", embed.Author.Name, 256)
		}
		for j, field := range embed.Fields {
			count(fmt.Sprintf("fields.%d.name", j), field.Name, 256)
			count(fmt.Sprintf("fields.%d.value", j), field.Value, 1024)
		}
		err = cmp.Or(err, checkCount(path+"fields", len(embed.Fields), 0, 25), checkRange(path+"color", embed.Color, 0, 0xffffff))
		if total == before && len(embed.Fields) == 0 && embed.Image == nil && embed.Thumbnail == nil {
			err = cmp.Or(err, required(path+"description"))
		}
	}
	if err == nil && total > maxEmbedTotal {
		return invalid("embeds", "MAX_EMBED_SIZE_EXCEEDED", "Embed size exceeds maximum size of %d", maxEmbedTotal)
	}
	return err
}

func checkAllowedMentions(allowed *discordgo.MessageAllowedMentions) *apiError {
	if allowed == nil {
		return nil
	}
	lists := map[discordgo.AllowedMentionType][]string{"users": allowed.Users, "roles": allowed.Roles, "everyone": nil}
	for _, kind := range allowed.Parse {
		ids, known := lists[kind]
		if !known {
			return invalid("allowed_mentions.parse", "BASE_TYPE_CHOICES", "Value must be one of users, roles and everyone.")
		}
		if len(ids) > 0 {
			return invalid("allowed_mentions", "MESSAGE_ALLOWED_MENTIONS_PARSE_EXCLUSIVE", "parse:[%q] and %s: [ids...] are mutually exclusive.", kind, kind)
		}
	}
	return cmp.Or(
		checkCount("allowed_mentions.users", len(allowed.Users), 0, 100),
		checkCount("allowed_mentions.roles", len(allowed.Roles), 0, 100),
	)
}

// checkRows checks the components of a message or of a modal.
func checkRows(rows []discordgo.MessageComponent, modal bool) *apiError {
	err := checkCount("components", len(rows), 0, 5)
	var seen []string
	for i, component := range rows {
		path := fmt.Sprintf("components.%d", i)
		row, ok := component.(*discordgo.ActionsRow)
		if !ok {
			return invalid(path, "UNION_TYPE_CHOICES", "Value of field \"type\" must be 1.")
		}
		err = cmp.Or(err, checkCount(path+".components", len(row.Components), 1, 5))
		for j, child := range row.Components {
			path := fmt.Sprintf("%s.components.%d", path, j)
			customID, childErr := checkComponent(path, child, modal)
			err = cmp.Or(err, childErr)
			if _, button := child.(*discordgo.Button); !button && len(row.Components) > 1 {
				err = cmp.Or(err, invalid(path, "COMPONENT_LAYOUT_WIDTH_EXCEEDED", "The specified component exceeds the maximum width"))
			}
			if customID != "" && slices.Contains(seen, customID) {
				err = cmp.Or(err, invalid(path+".custom_id", "COMPONENT_CUSTOM_ID_DUPLICATED", "Component custom id cannot be duplicated"))
			}
			seen = append(seen, customID)
		}
	}
	return err
}

func checkComponent(path string, component discordgo.MessageComponent, modal bool) (customID string, err *apiError) {
	if _, input := component.(*discordgo.TextInput); input != modal {
		component = nil
	}
	switch c := component.(type) {
	case *discordgo.Button:
		err = cmp.Or(checkText(path+".label", c.Label, 0, 80), checkRange(path+".style", int(c.Style), 1, 5))
		if c.Label == "" && c.Emoji == nil {
			err = cmp.Or(err, required(path+".label"))
		}
		if c.Style == discordgo.LinkButton {
			return "", cmp.Or(err, checkText(path+".url", c.URL, 1, 512), checkText(path+".custom_id", c.CustomID, 0, 0))
		}
		customID = c.CustomID
	case *discordgo.SelectMenu:
		customID, err = c.CustomID, checkSelect(path, *c)
	case *discordgo.TextInput:
		customID, err = c.CustomID, cmp.Or(
			checkText(path+".label", c.Label, 1, 45),
			checkRange(path+".style", int(c.Style), 1, 2),
			checkText(path+".placeholder", c.Placeholder, 0, 100),
			checkText(path+".value", c.Value, 0, maxInputValue),
			checkRange(path+".min_length", c.MinLength, 0, maxInputValue),
			checkRange(path+".max_length", c.MaxLength, 0, maxInputValue),
		)
	default:
		return "", invalid(path, "UNION_TYPE_CHOICES", "This type of component is not allowed here.")
	}
	return customID, cmp.Or(err, checkText(path+".custom_id", customID, 1, 100))
}
