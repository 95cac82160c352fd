package chart

import (
	"fmt"
	"math"
)

// minLabelledShare is the smallest slice that has room for its percentage.
const minLabelledShare = 0.06

// drawPie draws the slices clockwise from the top, and lists them on the right.
func (f *figure) drawPie() {
	f.drawTitle()
	sizes, total := f.Series[0].Y, 0.0
	for _, size := range sizes {
		total += size
	}
	radius := min(f.area.height()/2, 0.22*imageWidth)
	center := point{f.area.left + radius, f.area.top + f.area.height()/2}
	onCircle := func(angle, distance float64) point {
		return point{center.x + distance*math.Cos(angle), center.y + distance*math.Sin(angle)}
	}
	var borders []float64
	start := -math.Pi / 2
	for n, size := range sizes {
		share := size / total
		if share < 1e-6 {
			continue
		}
		angle := 2 * math.Pi * share
		f.canvas.sector(center, radius, start, angle, seriesColor(n))
		if share >= minLabelledShare {
			f.canvas.text(percent(share), onCircle(start+angle/2, 0.72*radius), alignCenter, textSize, backgroundColor)
		}
		borders, start = append(borders, start), start+angle
	}
	for _, angle := range borders {
		if len(borders) > 1 {
			f.canvas.line(center, onCircle(angle, radius+1), 2, rgb(backgroundColor))
		}
	}
	f.area.left = center.x + radius + margin
	f.listSlices(total)
}

func (f *figure) listSlices(total float64) {
	const rowHeight = lineHeight + gap
	slices := f.Series[0]
	shareWidth := f.canvas.textWidth("100.0%", textSize) + gap
	nameWidth := f.area.width() - swatch - 2*gap - f.widestValue() - shareWidth
	y := f.area.top + (f.area.height()-float64(len(slices.Y)-1)*rowHeight)/2
	for n, size := range slices.Y {
		f.drawLegendEntry(n, f.labels.fit(f.Categories[int(slices.X[n])], textSize, nameWidth), point{f.area.left, y})
		f.canvas.text(formatValue(size), point{f.area.right - shareWidth, y}, alignRight, smallSize, tickColor)
		f.canvas.text(percent(size/total), point{f.area.right, y}, alignRight, textSize, textColor)
		y += rowHeight
	}
}

func percent(share float64) string {
	switch {
	case share > 0 && share < 0.001:
		return "<0.1%"
	case share < 1 && share > 0.999:
		return ">99.9%"
	}
	return fmt.Sprintf("%.1f%%", 100*share)
}
