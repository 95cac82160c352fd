package chart_test

import (
	"context"
	"fmt"
	"log"

	"github.com/execbot/execbot/chart"
	"github.com/execbot/execbot/sandbox"
)

func Example() {
	ctx := context.Background()
	engine, err := sandbox.New(ctx, sandbox.Config{Charts: chart.New()})
	if err != nil {
		log.Fatal(err)
	}
	defer engine.Close()

	result, err := engine.Run(ctx, `plot.bar({"tea": 3, "cake": 1})`, sandbox.Options{Display: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Files[0].Name)
	// Output: chart.png
}
