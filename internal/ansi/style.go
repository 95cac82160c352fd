package ansi

import (
	"strconv"
	"strings"
)

// style is as much of a character's look as Discord can show.
type style struct {
	bold, underline bool
	// The colours are their codes, 30 to 37 and 40 to 47, or 0 for the default.
	foreground, background uint8
}

// The eight colours are numbered by their parts: yellow is red|green.
const (
	black = 0
	red   = 1
	green = 2
	blue  = 4
	white = red | green | blue
)

// escape returns the escape that changes the default style into s.
func (s style) escape() string {
	var codes []string
	if s.bold {
		codes = append(codes, "1")
	}
	if s.underline {
		codes = append(codes, "4")
	}
	for _, colour := range []uint8{s.background, s.foreground} {
		if colour != 0 {
			codes = append(codes, strconv.Itoa(int(colour)))
		}
	}
	if codes == nil {
		return ""
	}
	return "\x1b[" + strings.Join(codes, ";") + "m"
}

// apply changes s by the parameters of a colour escape. It ignores what Discord
// cannot show, such as italics.
func (s *style) apply(parameters string) {
	for groups := strings.Split(parameters, ";"); len(groups) > 0; {
		// A code's arguments follow it after colons or, more often, as further groups.
		parts := numbers(strings.Split(groups[0], ":"))
		code, arguments := parts[0], parts[1:]
		groups = groups[1:]
		switch {
		case code == 0:
			*s = style{}
		case code == 1, code == 22:
			s.bold = code == 1
		case code == 4, code == 24:
			s.underline = code == 4 && (len(arguments) == 0 || arguments[0] != 0)
		case 30 <= code && code <= 37, 90 <= code && code <= 97:
			s.foreground = uint8(30 + code%10)
		case 40 <= code && code <= 47, 100 <= code && code <= 107:
			s.background = uint8(40 + code%10)
		case code == 39:
			s.foreground = 0
		case code == 49:
			s.background = 0
		case code == 38, code == 48, code == 58: // 58 is the colour of an underline
			if len(arguments) == 0 && len(groups) > 0 {
				n := 2
				if groups[0] == "2" {
					n = 4
				}
				n = min(n, len(groups))
				arguments, groups = numbers(groups[:n]), groups[n:]
			}
			if colour, ok := extendedColour(arguments); ok && code == 38 {
				s.foreground = 30 + colour
			} else if ok && code == 48 {
				s.background = 40 + colour
			}
		}
	}
}

// numbers reads parameters, of which an empty one stands for 0.
func numbers(texts []string) []int {
	values := make([]int, len(texts))
	for i, text := range texts {
		values[i], _ = strconv.Atoi(text)
	}
	return values
}

// extendedColour reduces "5;INDEX" or "2;RED;GREEN;BLUE" to one of the eight colours.
func extendedColour(arguments []int) (colour uint8, ok bool) {
	switch n := len(arguments); {
	case n >= 4 && arguments[0] == 2:
		return nearest(min(arguments[n-3], 255), min(arguments[n-2], 255), min(arguments[n-1], 255)), true
	case n != 2 || arguments[0] != 5 || arguments[1] > 255:
		return 0, false
	}
	switch index := arguments[1]; {
	case index < 16:
		return uint8(index % 8), true
	case index < 232: // a cube with six levels of each part
		level := func(i int) int { return min(i, 1)*55 + 40*i }
		index -= 16
		return nearest(level(index/36), level(index/6%6), level(index%6)), true
	default: // greys
		grey := 8 + 10*(index-232)
		return nearest(grey, grey, grey), true
	}
}

// nearest picks a colour by hue, so that a dark red stays red. Only what is nearly
// grey goes by brightness.
func nearest(r, g, b int) (colour uint8) {
	low, high := min(r, g, b), max(r, g, b)
	if high-low < 32 {
		if high < 160 {
			return black
		}
		return white
	}
	for i, part := range []int{r, g, b} {
		if 2*part > low+high {
			colour |= 1 << i
		}
	}
	return colour
}
