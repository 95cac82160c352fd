package chart

import (
	"image"
	"image/color"
	"image/draw"
	"math"

	"github.com/go-analyze/charts/chartdraw/drawing"
)

// A chart is an opaque dark card, so it reads the same in every theme of
// Discord's. These colours are 0xRRGGBB.
const (
	backgroundColor = 0x1e1f22
	gridColor       = 0x383a40
	axisColor       = 0x80848e
	textColor       = 0xf2f3f5
	tickColor       = 0xc4c9ce
)

// seriesColor returns the colour of the nth series or slice.
func seriesColor(n int) color.NRGBA {
	return rgb([maxSeries]uint32{
		0x6ea8fe, 0xffa94d, 0x51cf8a, 0xf06595, 0xb197fc, 0xffe066, 0x3bd4e0, 0xc98f6b, 0xc0eb75, 0xadb5bd,
	}[n])
}

func rgb(hex uint32) color.NRGBA {
	return color.NRGBA{R: uint8(hex >> 16), G: uint8(hex >> 8), B: uint8(hex), A: 0xff}
}

// Sizes of text, in pixels. Discord shows a chart at about half its size.
const (
	titleSize = 30
	textSize  = 22
	smallSize = 19
	// lineHeight is the room for a line of textSize.
	lineHeight = 30
)

// Where a text lies in relation to its point, as a fraction of its width.
const (
	alignLeft   = 0
	alignCenter = 0.5
	alignRight  = 1
)

const fontName = "notosans"

type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) width() float64  { return b.right - b.left }
func (b box) height() float64 { return b.bottom - b.top }

// canvas draws shapes and text in pixels, with y growing downwards.
type canvas struct {
	image *image.RGBA
	pen   *drawing.RasterGraphicContext
}

func newCanvas(width, height int) canvas {
	img := image.NewRGBA(image.Rect(0, 0, width, height))
	draw.Draw(img, img.Bounds(), image.NewUniform(rgb(backgroundColor)), image.Point{}, draw.Src)
	pen := drawing.NewRasterGraphicContext(img)
	pen.SetDPI(72) // a point is then a pixel
	pen.SetFont(drawing.GetFont(fontName))
	pen.SetFillRule(drawing.FillRuleWinding)
	return canvas{img, pen}
}

// canDraw reports whether one of the library's fonts has a glyph for r.
func canDraw(r rune) bool {
	for _, name := range drawing.FallbackFonts {
		if drawing.GetFont(name).Index(r) != 0 {
			return true
		}
	}
	return false
}

func (c canvas) textWidth(text string, size float64) float64 {
	c.pen.SetFontSize(size)
	_, _, right, _, _ := c.pen.GetStringBounds(text) // fails only for a damaged font
	return right
}

// text draws a line of text whose middle is at the height of at.
func (c canvas) text(text string, at point, align, size float64, hex uint32) {
	left := at.x - align*c.textWidth(text, size)
	c.pen.SetFillColor(rgb(hex))
	_, _ = c.pen.CreateStringPath(text, math.Round(left), math.Round(at.y+0.36*size))
	c.pen.Fill()
}

// rectangle fills whole pixels, at least one each way, so that edges are sharp and nothing vanishes.
func (c canvas) rectangle(b box, fill color.Color) {
	round := func(v float64) int { return int(math.Round(v)) }
	r := image.Rect(round(b.left), round(b.top), round(b.right), round(b.bottom))
	r.Max = image.Pt(max(r.Max.X, r.Min.X+1), max(r.Max.Y, r.Min.Y+1))
	draw.Draw(c.image, r, image.NewUniform(fill), image.Point{}, draw.Over)
}

func (c canvas) line(from, to point, width float64, stroke color.Color) {
	c.pen.SetStrokeColor(stroke)
	c.pen.SetLineWidth(width)
	c.pen.MoveTo(from.x, from.y)
	c.pen.LineTo(to.x, to.y)
	c.pen.Stroke()
}

func (c canvas) dot(at point, radius float64, fill color.Color) {
	c.pen.SetFillColor(fill)
	c.pen.MoveTo(at.x+radius, at.y)
	c.pen.ArcTo(at.x, at.y, radius, radius, 0, 2*math.Pi)
	c.pen.Close()
	c.pen.Fill()
}

// sector fills a slice of a circle. Angles are in radians, clockwise from the right.
func (c canvas) sector(center point, radius, start, angle float64, fill color.Color) {
	c.pen.SetFillColor(fill)
	c.pen.MoveTo(center.x, center.y)
	c.pen.ArcTo(center.x, center.y, radius, radius, start, angle)
	c.pen.Close()
	c.pen.Fill()
}
