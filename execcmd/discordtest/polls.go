package discordtest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/bwmarrin/discordgo"
)

const (
	permissionSendPolls int64 = 1 << 49 // discordgo v0.28.1 has no name for it
	maxPollHours              = 32 * 24
)

// Poll is what a poll asks.
type Poll struct {
	Question string
	Answers  []string
}

type pollMedia struct {
	Text  string                    `json:"text"`
	Emoji *discordgo.ComponentEmoji `json:"emoji,omitempty"`
}

// livePoll is a poll as a request gives it, and then with its votes.
type livePoll struct {
	Question pollMedia `json:"question"`
	Answers  []struct {
		Media pollMedia `json:"poll_media"`
	} `json:"answers"`
	Hours    *int `json:"duration"`
	Multiple bool `json:"allow_multiselect"`

	expiry time.Time
	voters []map[string]*discordgo.User // for each answer
}

func (s *Server) pollRoutes() []route {
	const poll = "/channels/{channel}/polls/{message}"
	return []route{
		{"GET", poll + "/answers/{number}", 0, s.listVoters},
		{"POST", poll + "/expire", 0, s.endPoll},
	}
}

// addPoll gives a new message the poll that its draft has, if any.
func (s *Server) addPoll(c *call, m *message, p *livePoll) *apiError {
	if p == nil {
		return nil
	}
	hours := *cmp.Or(p.Hours, new(24))
	err := cmp.Or(
		checkText("poll.question.text", p.Question.Text, 1, 300),
		checkCount("poll.answers", len(p.Answers), 1, 10),
		checkRange("poll.duration", hours, 1, maxPollHours),
	)
	m.poll, m.Poll, p.expiry = p, &Poll{Question: p.Question.Text}, s.now().Add(time.Duration(hours)*time.Hour)
	for i, answer := range p.Answers {
		err = cmp.Or(err, checkText(fmt.Sprintf("poll.answers.%d.poll_media.text", i), answer.Media.Text, 1, 55))
		m.Poll.Answers, p.voters = append(m.Poll.Answers, answer.Media.Text), append(p.voters, map[string]*discordgo.User{})
	}
	if !c.byToken() && m.GuildID != "" && !s.botCan(m.channel, permissionSendPolls) {
		err = cmp.Or(err, refuse(missingPermissions))
	}
	return err
}

func (s *Server) renderPoll(p *livePoll) object {
	answers, counts := []object{}, []object{}
	for i, answer := range p.Answers {
		answers = append(answers, object{"answer_id": i + 1, "poll_media": answer.Media})
		if n := len(p.voters[i]); n > 0 {
			counts = append(counts, object{"id": i + 1, "count": n, "me_voted": false})
		}
	}
	return object{
		"question": p.Question, "answers": answers, "expiry": p.expiry, "allow_multiselect": p.Multiple, "layout_type": 1,
		"results": object{"answer_counts": counts, "is_finalized": !s.now().Before(p.expiry)},
	}
}

// Vote chooses one of a poll's answers by its text. Unless the poll allows several,
// it replaces the user's earlier vote.
func (s *Server) Vote(messageID, userID, answer string) error {
	return s.withMessage(messageID, func(m *message) error {
		ch, user, err := s.present(m.ChannelID, userID)
		switch {
		case err != nil:
			return err
		case m.poll == nil || !slices.Contains(m.Poll.Answers, answer):
			return unknown("answer", answer)
		case !s.now().Before(m.poll.expiry):
			return errors.New("discordtest: the poll has ended")
		}
		const intentGuildPolls, intentDMPolls = 1 << 24, 1 << 25
		vote := object{"user_id": userID, "message_id": m.ID, "channel_id": ch.ID}
		intent := discordgo.Intent(intentDMPolls)
		if ch.GuildID != "" {
			vote["guild_id"], intent = ch.GuildID, intentGuildPolls
		}
		for i, voters := range m.poll.voters {
			vote["answer_id"] = i + 1
			if chosen := m.Poll.Answers[i] == answer; chosen && voters[userID] == nil {
				voters[userID] = user
				s.emit("MESSAGE_POLL_VOTE_ADD", ch.GuildID, intent, vote)
			} else if !chosen && !m.poll.Multiple && voters[userID] != nil {
				delete(voters, userID)
				s.emit("MESSAGE_POLL_VOTE_REMOVE", ch.GuildID, intent, vote)
			}
		}
		return nil
	})
}

func (s *Server) listVoters(c *call) (any, *apiError) {
	p := c.message.poll
	if p == nil {
		return nil, refuse(notAPoll)
	}
	number, _ := strconv.Atoi(c.params["number"])
	if err := checkRange("answer_id", number, 1, len(p.Answers)); err != nil {
		return nil, err
	}
	users, err := page(c, p.voters[number-1], 25, 100)
	return object{"users": users}, err
}

func (s *Server) endPoll(c *call) (any, *apiError) {
	switch m := c.message; {
	case m.poll == nil:
		return nil, refuse(notAPoll)
	case m.Author.ID != s.BotID:
		return nil, refuse(notAuthor)
	case !s.now().Before(m.poll.expiry):
		return nil, refuse(pollExpired)
	}
	c.message.poll.expiry = s.now()
	s.republish(c.message)
	s.recordChange(c, "ended the poll "+c.message.Poll.Question)
	return s.renderREST(c.message), nil
}
