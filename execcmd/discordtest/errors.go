package discordtest

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// apiError is a refusal, in the form of Discord's error bodies.
type apiError struct {
	status  int
	Message string `json:"message"`
	Code    int    `json:"code"`
	Errors  object `json:"errors,omitempty"`
}

// refusal is one of Discord's JSON error codes.
type refusal int

const (
	unknownApplication  refusal = 10002
	unknownChannel      refusal = 10003
	unknownGuild        refusal = 10004
	unknownInvite       refusal = 10006
	unknownMember       refusal = 10007
	unknownMessage      refusal = 10008
	unknownRole         refusal = 10011
	unknownUser         refusal = 10013
	unknownEmoji        refusal = 10014
	unknownWebhook      refusal = 10015
	unknownBan          refusal = 10026
	unknownInteraction  refusal = 10062
	unknownCommand      refusal = 10063
	unknownEvent        refusal = 10070
	unknownTag          refusal = 10087
	tooManyPins         refusal = 30003
	tooManyWebhooks     refusal = 30007
	tooManyEmojis       refusal = 30008
	tooManyReactions    refusal = 30010
	tooManyCommands     refusal = 30032
	tooManyCreations    refusal = 30034
	tooLarge            refusal = 40005
	oneParentAtATime    refusal = 40009
	alreadyCrossposted  refusal = 40033
	acknowledged        refusal = 40060
	tagNamesNotUnique   refusal = 40061
	tagRequired         refusal = 40067
	missingAccess       refusal = 50001
	notInDM             refusal = 50003
	notAuthor           refusal = 50005
	emptyMessage        refusal = 50006
	cannotDM            refusal = 50007
	notTextChannel      refusal = 50008
	missingPermissions  refusal = 50013
	badBulkCount        refusal = 50016
	systemMessage       refusal = 50021
	wrongChannelType    refusal = 50024
	badWebhookToken     refusal = 50027
	tooOldToBulkDelete  refusal = 50034
	invalidBody         refusal = 50035
	invalidSticker      refusal = 50081
	threadArchived      refusal = 50083
	invalidJSON         refusal = 50109
	replyNeedsHistory   refusal = 160002
	threadExists        refusal = 160004
	eventFinished       refusal = 180000
	webhookNeedsThread  refusal = 220001
	threadsOnlyInForums refusal = 220003
	bannedNobody        refusal = 500000
	pollExpired         refusal = 520001
	pollNotEditable     refusal = 520003
	notAPoll            refusal = 520006
)

func (r refusal) text() string {
	return map[refusal]string{
		unknownApplication:  "Unknown Application",
		unknownChannel:      "Unknown Channel",
		unknownGuild:        "Unknown Guild",
		unknownInvite:       "Unknown Invite",
		unknownMember:       "Unknown Member",
		unknownMessage:      "Unknown Message",
		unknownRole:         "Unknown Role",
		unknownUser:         "Unknown User",
		unknownEmoji:        "Unknown Emoji",
		unknownWebhook:      "Unknown Webhook",
		unknownBan:          "Unknown Ban",
		unknownInteraction:  "Unknown interaction",
		unknownCommand:      "Unknown application command",
		unknownEvent:        "Unknown Guild Scheduled Event",
		unknownTag:          "Unknown Tag",
		tooManyPins:         "Maximum number of pins reached (250)",
		tooManyWebhooks:     "Maximum number of webhooks reached (15)",
		tooManyEmojis:       "Maximum number of emojis reached",
		tooManyReactions:    "Maximum number of reactions reached (20)",
		tooManyCommands:     "Maximum number of application commands reached (100)",
		tooManyCreations:    "Max number of daily application command creates has been reached (200)",
		tooLarge:            "Request entity too large",
		oneParentAtATime:    "Only one channel can have a parent_id modified at a time",
		alreadyCrossposted:  "This message has already been crossposted.",
		acknowledged:        "Interaction has already been acknowledged.",
		tagNamesNotUnique:   "Tag names must be unique",
		tagRequired:         "A tag is required to create a forum post in this channel",
		missingAccess:       "Missing Access",
		notInDM:             "Cannot execute action on a DM channel",
		notAuthor:           "Cannot edit a message authored by another user",
		emptyMessage:        "Cannot send an empty message",
		cannotDM:            "Cannot send messages to this user",
		notTextChannel:      "Cannot send messages in a non-text channel",
		missingPermissions:  "Missing Permissions",
		badBulkCount:        "You must provide at least 2 and fewer than 100 messages to delete.",
		systemMessage:       "Cannot execute action on a system message",
		wrongChannelType:    "Cannot execute action on this channel type",
		badWebhookToken:     "Invalid Webhook Token",
		tooOldToBulkDelete:  "You can only bulk delete messages that are under 14 days old.",
		invalidBody:         "Invalid Form Body",
		invalidSticker:      "Cannot use this sticker",
		threadArchived:      "Thread is archived",
		invalidJSON:         "The request body contains invalid JSON.",
		replyNeedsHistory:   "Cannot reply without permission to read message history",
		threadExists:        "A thread has already been created for this message",
		eventFinished:       "Cannot update a finished event",
		webhookNeedsThread:  "Webhooks posted to forum channels must have a thread_name or thread_id",
		threadsOnlyInForums: "Webhooks can only create threads in forum channels",
		bannedNobody:        "Failed to ban users",
		pollExpired:         "Poll has already expired",
		pollNotEditable:     "Cannot edit a poll message",
		notAPoll:            "Cannot expire a non-poll message",
	}[r]
}

func (r refusal) status() int {
	switch {
	case r/1000 == 10 && r != unknownEmoji:
		return http.StatusNotFound
	case r == tooLarge:
		return http.StatusRequestEntityTooLarge
	case r == badWebhookToken:
		return http.StatusUnauthorized
	case slices.Contains([]refusal{missingAccess, notInDM, notAuthor, cannotDM, missingPermissions, systemMessage}, r):
		return http.StatusForbidden
	}
	return http.StatusBadRequest
}

func refuse(r refusal) *apiError {
	return &apiError{status: r.status(), Code: int(r), Message: r.text()}
}

func statusError(status int) *apiError {
	return &apiError{status: status, Message: fmt.Sprintf("%d: %s", status, http.StatusText(status))}
}

// invalid refuses the field at a dotted path, such as "embeds.0.title".
func invalid(path, code, format string, args ...any) *apiError {
	err := refuse(invalidBody)
	err.Errors = object{"_errors": []object{{"code": code, "message": fmt.Sprintf(format, args...)}}}
	for _, key := range slices.Backward(strings.Split(path, ".")) {
		err.Errors = object{key: err.Errors}
	}
	return err
}
