package replay_test

import (
	"context"
	"fmt"
	"log"
	"path/filepath"

	"github.com/execbot/execbot/replay"
)

type Store struct{ Count int }

func (s *Store) Add(n int) { s.Count += n }

func ExampleRunner_Check() {
	runner := replay.NewRunner(replay.Config{Setup: func(bot *replay.Bot) error {
		bot.Command.Globals = map[string]any{"store": &Store{Count: 1}} // the transcript expects an empty store
		return nil
	}})
	defer runner.Close()

	_, err := runner.Check(context.Background(), "testdata/store.transcript")
	fmt.Println(err)
	// Output:
	// testdata/store.transcript:4: the bot did not do as expected (- expected, + actual)
	//   wait 10m
	//   bot:
	// -   > 3
	// +   > 4
	//     | ✅ Done in [..]
}

func ExampleFind() {
	files, err := replay.Find("testdata")
	if err != nil {
		log.Fatal(err)
	}
	for _, file := range files {
		fmt.Println(filepath.Base(file))
	}
	// Output:
	// store.transcript
	// version1.transcript
	// version2.transcript
}
