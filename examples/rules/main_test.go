package main

func Example() {
	main()
	// Output:
	// discount: 20
	// discount: 25
	// failed: GoError: no such customer
	// stopped at a limit
}
