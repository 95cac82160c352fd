package transform_test

import (
	"fmt"

	"github.com/execbot/execbot/transform"
)

func ExampleExtract() {
	fmt.Println(transform.Extract("let's set it ```py\nx = 2\n``` and use it ```x ** 5```"))
	// Output:
	// x = 2
	// x ** 5
}

func ExampleIsFormatted() {
	fmt.Println(transform.IsFormatted("`len(guild.members)`"))
	fmt.Println(transform.IsFormatted("I think `len` is what you want"))
	// Output:
	// true
	// false
}
