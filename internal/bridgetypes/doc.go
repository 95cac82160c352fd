// Package bridgetypes holds the insides of package loopbridge's types: the
// parts that package bridge must reach and users must not. Both import it.
package bridgetypes
