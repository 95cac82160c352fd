package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/bwmarrin/discordgo"
	"gorm.io/gorm"
)

// OnMessage answers !work, !buy ITEM and !karma @someone.
func (a *App) OnMessage(dg *discordgo.Session, m *discordgo.MessageCreate) {
	name, argument, _ := strings.Cut(m.Content, " ")
	handle, known := map[string]func(context.Context, *discordgo.Message, string) (string, error){
		"!work": a.work, "!buy": a.buy, "!karma": a.karma,
	}[name]
	if !known || m.Author.Bot {
		return
	}
	a.Handled.Add(1)
	a.LastSeen.Store(m.Author.ID, m.Author.Username)
	a.countUse(name)

	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	answer, err := handle(ctx, m.Message, argument)
	if err != nil {
		a.logger.Error("command failed", "command", name, "user", m.Author.Username, "error", err)
		answer = "Something went wrong."
	}
	if _, err := dg.ChannelMessageSend(m.ChannelID, answer); err != nil {
		a.logger.Warn("cannot answer", "error", err)
	}
}

func (a *App) countUse(command string) {
	a.usageMu.Lock()
	defer a.usageMu.Unlock()
	a.Usage[command]++
}

func (a *App) work(ctx context.Context, m *discordgo.Message, _ string) (string, error) {
	if !a.startCooldown(m.Author.ID) {
		return "You have worked in the last hour.", nil
	}
	coins, err := a.Pay(ctx, m.Author, a.wage)
	return fmt.Sprintf("You have %d coins.", coins), err
}

func (a *App) startCooldown(userID string) bool {
	a.cooldownMu.Lock()
	defer a.cooldownMu.Unlock()
	if a.now().Before(a.Cooldowns[userID]) {
		return false
	}
	a.Cooldowns[userID] = a.now().Add(time.Hour)
	return true
}

// Pay gives a user coins, and returns how many they now have.
func (a *App) Pay(ctx context.Context, user *discordgo.User, coins int) (total int, err error) {
	err = a.DB.QueryRowContext(ctx, `insert into accounts (id, name, coins) values ($1, $2, $3)
		on conflict (id) do update set coins = accounts.coins + excluded.coins returning coins`, user.ID, user.Username, coins).Scan(&total)
	return total, err
}

// Balance returns a user's coins.
func (a *App) Balance(ctx context.Context, userID string) (coins int, err error) {
	if err = a.SQLX.GetContext(ctx, &coins, "select coins from accounts where id = $1", userID); errors.Is(err, sql.ErrNoRows) {
		return 0, nil
	}
	return coins, err
}

// Catalogue lists what is in stock.
func (a *App) Catalogue(ctx context.Context) (items []Item, err error) {
	err = a.ORM.WithContext(ctx).Order("name").Find(&items, "stock > 0").Error
	return items, err
}

// Profile describes a member.
func (a *App) Profile(ctx context.Context, member *discordgo.Member) (*discordgo.MessageEmbed, error) {
	coins, err := a.Balance(ctx, member.User.ID)
	return &discordgo.MessageEmbed{
		Title:  member.User.Username,
		Fields: []*discordgo.MessageEmbedField{{Name: "Coins", Value: fmt.Sprint(coins)}},
	}, err
}

var errCannotBuy = errors.New("sold out, or too dear")

func (a *App) buy(ctx context.Context, m *discordgo.Message, name string) (string, error) {
	if a.State != Selling {
		return "The shop is closed.", nil
	}
	err := a.ORM.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		var item Item
		if err := tx.Where("name = ?", name).First(&item).Error; err != nil {
			return err
		}
		for _, update := range []*gorm.DB{
			tx.Model(&item).Where("stock > 0").Update("stock", gorm.Expr("stock - 1")),
			tx.Model(&Account{ID: m.Author.ID}).Where("coins >= ?", item.Price).Update("coins", gorm.Expr("coins - ?", item.Price)),
		} {
			if update.Error != nil {
				return update.Error
			}
			if update.RowsAffected == 0 {
				return errCannotBuy
			}
		}
		return nil
	})
	if errors.Is(err, errCannotBuy) {
		return "That is sold out, or you lack the coins.", nil
	}
	return "It is yours.", err
}

func (a *App) karma(ctx context.Context, m *discordgo.Message, _ string) (string, error) {
	if len(m.Mentions) != 1 {
		return "Mention one person.", nil
	}
	karma, err := a.Redis.ZIncrBy(ctx, "karma", 1, m.Mentions[0].Username).Result()
	return fmt.Sprintf("Karma: %.0f", karma), err
}
