package chart

import "slices"

// Sizes in pixels.
const (
	imageWidth  = 1000
	imageHeight = 600
	maxHeight   = 1800
	margin      = 28
	// gap lies between a label and what it names.
	gap    = 12
	swatch = 18
	// minNameWidth is the least room for a category's name along the x axis.
	minNameWidth = 150
)

// maxUprightNames is the most categories that are named along the x axis.
const maxUprightNames = 32

// figure is a chart while it is drawn. Title, legend and axes each take their
// room from the edges of area, and the data is drawn in what is left.
type figure struct {
	*spec
	canvas canvas
	labels labeller
	area   box
	x, y   axis
}

func newFigure(s *spec, mask func(string) string) *figure {
	if mask == nil {
		mask = func(text string) string { return text }
	}
	f := &figure{spec: s, labels: labeller{mask: mask, drawn: map[string]string{}}}
	f.setHeight(imageHeight)
	return f
}

// setHeight starts a blank image.
func (f *figure) setHeight(height int) {
	f.canvas = newCanvas(imageWidth, height)
	f.labels.canvas = f.canvas
	f.area = box{margin, margin, imageWidth - margin, float64(height) - margin}
}

func (f *figure) draw() error {
	switch f.Kind {
	case "pie":
		f.drawPie()
	case "bar":
		f.drawBars()
	case "hist":
		f.drawHistogram()
	default:
		return f.drawPoints()
	}
	return nil
}

// at returns the pixel of a pair of values.
func (f *figure) at(x, y float64) point {
	return point{f.area.left + f.x.fraction(x)*f.area.width(), f.area.bottom - f.y.fraction(y)*f.area.height()}
}

func (f *figure) drawTitle() {
	if f.Title != "" {
		title := f.labels.fit(f.Title, titleSize, f.area.width())
		f.canvas.text(title, point{f.area.left, f.area.top + titleSize/2}, alignLeft, titleSize, textColor)
		f.area.top += titleSize + gap + gap/2
	}
}

// drawLegend names the series in rows. A single series without a name needs none.
func (f *figure) drawLegend() {
	if len(f.Series) == 1 && f.Series[0].Name == "" {
		return
	}
	const spacing = 2 * gap
	longest := f.area.width()/float64(min(len(f.Series), 3)) - swatch - gap - spacing
	left := f.area.left
	for i, one := range f.Series {
		name := f.labels.fit(one.Name, textSize, longest)
		width := swatch + gap + f.canvas.textWidth(name, textSize)
		if left+width > f.area.right {
			left, f.area.top = f.area.left, f.area.top+lineHeight
		}
		f.drawLegendEntry(i, name, point{left, f.area.top + lineHeight/2})
		left += width + spacing
	}
	f.area.top += lineHeight + gap/2
}

func (f *figure) drawLegendEntry(n int, name string, at point) {
	f.canvas.rectangle(box{at.x, at.y - swatch/2, at.x + swatch, at.y + swatch/2}, seriesColor(n))
	f.canvas.text(name, point{at.x + swatch + gap, at.y}, alignLeft, textSize, textColor)
}

// drawHeadings draws all that lies around the axes. The upright axis is named
// above its top, so that no text has to be read sideways.
func (f *figure) drawHeadings(across, upright string) {
	f.drawTitle()
	f.drawLegend()
	if upright != "" {
		name := f.labels.fit(upright, textSize, f.area.width())
		f.canvas.text(name, point{f.area.left, f.area.top + lineHeight/2}, alignLeft, textSize, tickColor)
		f.area.top += lineHeight
	}
	if across != "" {
		name := f.labels.fit(across, textSize, f.area.width())
		f.canvas.text(name, point{imageWidth / 2, f.area.bottom - lineHeight/3}, alignCenter, textSize, tickColor)
		f.area.bottom -= lineHeight
	}
	f.area.top += gap + gap/2
	f.area.bottom -= lineHeight
	if f.Scale == "time" {
		f.area.bottom -= lineHeight - gap/2
	}
}

// setY sets the upright axis, and takes room for its labels.
func (f *figure) setY(y axis) {
	f.y = y
	f.area.left += f.widestTick(y) + gap
}

func (f *figure) widestTick(a axis) (widest float64) {
	for _, t := range a.ticks {
		widest = max(widest, f.canvas.textWidth(t.label, textSize), f.canvas.textWidth(t.detail, smallSize))
	}
	return widest
}

// roomyAxis returns the axis with the most ticks whose labels do not touch across the area.
func (f *figure) roomyAxis(withTicks func(count int) axis) axis {
	for count := 13; ; count-- {
		a := withTicks(count)
		if len(a.ticks) < 2 || count == 2 {
			return a
		}
		if spacing := f.area.width() * (a.fraction(a.ticks[1].value) - a.fraction(a.ticks[0].value)); spacing > f.widestTick(a)+2*gap {
			return a
		}
	}
}

// continuousAxis returns an x axis of numbers or times, with a little room at both ends.
func (f *figure) continuousAxis(values []float64, wholeTicks bool) axis {
	return f.roomyAxis(func(count int) axis {
		var a axis
		if f.Scale == "time" {
			a = timeAxis(values, count)
		} else {
			a = numberAxis(values, count, false, wholeTicks)
		}
		room := (a.high - a.low) / 50
		a.low, a.high = a.low-room, a.high+room
		return a
	})
}

// categoryAxis returns an x axis that names every category, or every nth if they are many.
func (f *figure) categoryAxis() axis {
	count := len(f.Categories)
	a := axis{low: -0.5, high: float64(count) - 0.5}
	room := func(stride int) float64 { return f.area.width()/float64(count)*float64(stride) - gap }
	stride := (count + maxUprightNames - 1) / maxUprightNames
	// A number or a date is of no use without its middle.
	for (room(stride) < minNameWidth || f.Sequence && stride < count) && !f.namesFit(stride, room(stride)) {
		stride += 1 + stride/4
	}
	for i := 0; i < count; i += stride {
		a.ticks = append(a.ticks, tick{value: float64(i), label: f.labels.fit(f.Categories[i], textSize, room(stride))})
	}
	return a
}

func (f *figure) namesFit(stride int, room float64) bool {
	for names := range slices.Chunk(f.Categories, stride) {
		if f.labels.width(names[0], textSize) > room {
			return false
		}
	}
	return true
}

// drawAxes labels the ticks, and draws grid lines from those of the chosen axes.
func (f *figure) drawAxes(gridX, gridY bool) {
	area := f.area
	for _, t := range f.y.ticks {
		y := f.at(f.x.low, t.value).y
		if gridY {
			f.canvas.rectangle(box{area.left, y, area.right, y}, rgb(gridColor))
		}
		f.canvas.text(t.label, point{area.left - gap, y}, alignRight, textSize, tickColor)
	}
	free := 0.0 // where the previous label ends
	for _, t := range f.x.ticks {
		x := f.at(t.value, f.y.low).x
		if gridX {
			f.canvas.rectangle(box{x, area.top, x, area.bottom}, rgb(gridColor))
		}
		f.canvas.rectangle(box{x, area.bottom, x, area.bottom + gap/2}, rgb(axisColor))
		// A label at either end moves in to stay on the image, or is left out if it then hits another.
		half := f.widestTick(axis{ticks: []tick{t}}) / 2
		if x = min(max(x, half+gap/2), imageWidth-half-gap/2); x-half > free {
			f.canvas.text(t.label, point{x, area.bottom + gap + textSize/2}, alignCenter, textSize, tickColor)
			f.canvas.text(t.detail, point{x, area.bottom + gap + lineHeight + gap/2}, alignCenter, smallSize, tickColor)
			free = x + half
		}
	}
	f.canvas.rectangle(box{area.left, area.bottom, area.right, area.bottom}, rgb(axisColor))
}
