package main

import (
	"cmp"
	"slices"
	"sync"
)

// Store keeps each user's karma. It knows nothing of the exec command: Python
// sees its exported methods, as store.add and store.top.
type Store struct {
	mu    sync.Mutex
	karma map[int64]int
}

// Score is one user's karma.
type Score struct {
	UserID int64
	Karma  int
}

// Add gives a user points, and returns how many they now have.
func (s *Store) Add(userID int64, points int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.karma == nil {
		s.karma = make(map[int64]int)
	}
	s.karma[userID] += points
	return s.karma[userID]
}

// Top returns up to n scores, the highest first.
func (s *Store) Top(n uint) []Score {
	s.mu.Lock()
	defer s.mu.Unlock()
	var scores []Score
	for id, karma := range s.karma {
		scores = append(scores, Score{id, karma})
	}
	slices.SortFunc(scores, func(a, b Score) int {
		return cmp.Or(cmp.Compare(b.Karma, a.Karma), cmp.Compare(a.UserID, b.UserID))
	})
	return scores[:min(n, uint(len(scores)))]
}
