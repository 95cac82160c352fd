package discordtest

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"
)

const (
	discordEpoch = 1420070400000 // 2015-01-01, in Unix milliseconds
	worldEpoch   = 1577836800000 // 2020-01-01, when users, guilds and the like were made
	timeShift    = 22
)

// worldID returns an ID that does not depend on the clock. A bit that timedID
// never reaches keeps the two kinds apart.
func (s *Server) worldID() string {
	s.worldIDs++
	return strconv.FormatUint((worldEpoch-discordEpoch+s.worldIDs)<<timeShift|1<<(timeShift-1), 10)
}

// timedID returns an ID that holds the present time and exceeds all earlier ones.
func (s *Server) timedID() string {
	elapsed := max(s.now().UnixMilli()-discordEpoch, 1)
	s.lastTimedID = max(s.lastTimedID+1, uint64(elapsed)<<timeShift)
	return strconv.FormatUint(s.lastTimedID, 10)
}

// idJustBefore returns an ID of the millisecond before that of a timed ID.
// A bit that timedID never reaches, and that worldID does not use, keeps it apart from theirs.
func idJustBefore(id string) string {
	return strconv.FormatUint((idNumber(id)-1<<timeShift)|1<<(timeShift-2), 10)
}

func idNumber(id string) uint64 {
	n, _ := strconv.ParseUint(id, 10, 64)
	return n
}

func isID(id string) bool {
	_, err := strconv.ParseUint(id, 10, 64)
	return err == nil
}

func idTime(id string) time.Time {
	return time.UnixMilli(int64(idNumber(id)>>timeShift) + discordEpoch)
}

func compareIDs(a, b string) int { return cmp.Compare(idNumber(a), idNumber(b)) }

// shardOf puts direct messages, whose guild ID is empty, on shard 0.
func shardOf(guildID string, shards int) int {
	return int(idNumber(guildID) >> timeShift % uint64(shards))
}

// byID lists a map's values in the order of their IDs. The list is never nil.
func byID[T any](m map[string]T) []T {
	values := make([]T, 0, len(m))
	for _, id := range slices.SortedFunc(maps.Keys(m), compareIDs) {
		values = append(values, m[id])
	}
	return values
}
