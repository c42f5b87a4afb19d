//! Charts as inline SVG.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::prelude::*;

use crate::axis::{Axis, Ticks};

/// An x and a y, as plotters takes them.
type Point = (f64, f64);
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

/// Pixels around the plot, and those that the labels of each axis take.
const MARGIN: u32 = 8;
const X_LABELS: u32 = 42;
const Y_LABELS: u32 = 66;
/// Characters of a label on the y axis that fit into those. A longer one gets more room.
const Y_CHARACTERS: usize = 5;
/// A label on the x axis may reach this far past the plot's right edge.
const RIGHT_MARGIN: u32 = 22;
/// The pixels that labels need: for a character, between two of them, and for a line.
const CHARACTER: f64 = 7.5;
const GAP: f64 = 14.0;
const LINE: f64 = 30.0;

/// A place in a palette that colour-blind readers can tell apart (Okabe and Ito).
#[derive(Clone, Copy)]
pub struct Colour(pub usize);

impl Colour {
    /// For what happened.
    pub const TRUTH: Self = Self(0);
    /// For what a model said.
    pub const MODEL: Self = Self(1);
    /// For what stands out from that.
    pub const ACCENT: Self = Self(2);
    /// For the background.
    pub const FAINT: Self = Self(8);

    /// For one of several models or parts, counted from 0.
    pub fn nth(index: usize) -> Self {
        Self(Self::MODEL.0 + index)
    }

    fn rgb(self) -> RGBColor {
        let all = [
            0x1c2430,
            0x0072b2,
            0xd55e00,
            0x009e73,
            0xcc79a7,
            0xe69f00,
            0x56b4e9,
            0x8c6d31,
            0xb4bac3_u32,
        ];
        let [_, red, green, blue] = all[self.0 % all.len()].to_be_bytes();
        RGBColor(red, green, blue)
    }
}

/// Something to draw. A point that is not finite leaves a gap.
pub enum Mark {
    /// Joined points.
    Line(Vec<Point>),
    /// Single points.
    Dots(Vec<Point>),
    /// The area between a lower and an upper value at each x.
    Band(Vec<(f64, [f64; 2])>),
}

/// A mark with its colour, and its name in the legend, which may be empty.
pub struct Layer {
    name: String,
    colour: Colour,
    mark: Mark,
}

/// Marks on two axes, with a legend.
#[derive(Default)]
pub struct Chart<'a> {
    /// The titles of the x and the y axis.
    pub axes: [&'a str; 2],
    /// What [`Self::with`] has added, from the bottom up.
    pub layers: Vec<Layer>,
    /// Writes the labels of the x axis, where they are not plain numbers.
    pub x_label: Option<&'a dyn Fn(f64) -> String>,
    /// Which values of the x axis are round.
    pub x_ticks: Ticks,
    /// Whether the y axis must show 0.
    pub from_zero: bool,
    /// Whether the chart spans the page.
    pub wide: bool,
    /// Makes a map: one unit of x is drawn this many times as long as one of y.
    pub aspect: Option<f64>,
}

impl Chart<'_> {
    /// Adds a mark on top of the others.
    pub fn with(mut self, name: &str, colour: Colour, mark: Mark) -> Self {
        self.layers.push(Layer {
            name: name.into(),
            colour,
            mark,
        });
        self
    }

    /// The chart and its legend. It is drawn twice, since on a phone the labels of a wide drawing
    /// would shrink with it.
    pub fn render(&self) -> Markup {
        let is_map = self.aspect.is_some();
        let for_desktop = self.svg(Size {
            width: if self.wide { 1140 } else { 560 },
            height: if is_map { 380 } else { 270 },
            y_labels: Y_LABELS,
        });
        let for_phone = self.svg(Size {
            width: 330,
            height: if is_map { 300 } else { 240 },
            y_labels: Y_LABELS,
        });
        let nothing = || html! { p.quiet { "Nothing to show yet." } };
        let Some(for_desktop) = for_desktop else {
            return nothing();
        };
        let Some(for_phone) = for_phone else {
            return nothing();
        };
        html! {
            figure role="img" aria-label={ (self.axes[1]) " by " (self.axes[0]) } {
                div.for-desktop { (PreEscaped(for_desktop)) }
                div.for-phone { (PreEscaped(for_phone)) }
                figcaption {
                    @for layer in &self.layers {
                        @if !layer.name.is_empty() { (layer.legend()) }
                    }
                }
            }
        }
    }

    /// There is none if there is no finite point.
    fn svg(&self, size: Size) -> Option<String> {
        let mut svg = String::new();
        self.draw(self.with_room_for_labels(size)?, &mut svg)?;
        Some(svg)
    }

    fn with_room_for_labels(&self, mut size: Size) -> Option<Size> {
        let axis = y_axis(self.view(size)?.y, size);
        let longest = axis.ticks.iter().map(|tick| short(tick).len()).max();
        let further = longest.unwrap_or(0).saturating_sub(Y_CHARACTERS);
        size.y_labels += (further as f64 * CHARACTER) as u32;
        Some(size)
    }

    fn draw(&self, size: Size, svg: &mut String) -> Option<()> {
        let view = self.view(size)?;
        let label_width = |x| GAP + CHARACTER * self.label(x).chars().count() as f64;
        let x_axis = Axis::new(view.x, self.x_ticks, size.across(), label_width);
        let area = SVGBackend::with_string(svg, (size.width, size.height)).into_drawing_area();
        let mut plot = ChartBuilder::on(&area)
            .margin(MARGIN)
            .margin_left(0)
            .margin_right(RIGHT_MARGIN)
            .x_label_area_size(X_LABELS)
            .y_label_area_size(size.y_labels)
            .build_cartesian_2d(x_axis, y_axis(view.y, size))
            .ok()?;
        self.draw_axes(&mut plot)?;
        for layer in &self.layers {
            layer.draw(&mut plot)?;
        }
        area.present().ok()
    }

    fn view(&self, size: Size) -> Option<View> {
        let mut points = Vec::new();
        for layer in &self.layers {
            points.extend(layer.mark.finite_points());
        }
        let mut x = span(points.iter().map(|point| point.0))?;
        let heights = points.iter().map(|point| point.1);
        let mut y = span(heights.clone().chain(self.from_zero.then_some(0.0)))?;
        if self.from_zero && heights.clone().all(|height| height >= 0.0) {
            y.start = 0.0;
        }
        if let Some(aspect) = self.aspect {
            let across = size.across() / aspect;
            let pixel = ((x.end - x.start) / across).max((y.end - y.start) / size.down());
            x = centred(&x, pixel * across);
            y = centred(&y, pixel * size.down());
        }
        Some(View { x, y })
    }

    fn label(&self, x: f64) -> String {
        match self.x_label {
            Some(label) => label(x),
            None => short(&x),
        }
    }

    fn draw_axes(&self, plot: &mut Plot) -> Option<()> {
        plot.configure_mesh()
            .x_desc(self.axes[0])
            .y_desc(self.axes[1])
            .bold_line_style(BLACK.mix(0.08))
            .axis_style(BLACK.mix(0.3))
            .label_style(("sans-serif", 15))
            .x_label_formatter(&|&x| self.label(x))
            .y_label_formatter(&short)
            .draw()
            .ok()
    }
}

fn y_axis(range: Range<f64>, size: Size) -> Axis {
    Axis::new(range, Ticks::Decimal, size.down(), |_| LINE)
}

/// A drawing's size in pixels.
#[derive(Clone, Copy)]
struct Size {
    width: u32,
    height: u32,
    /// The part of the width that the y axis takes.
    y_labels: u32,
}

impl Size {
    /// The width of the plot within it.
    fn across(self) -> f64 {
        (self.width - self.y_labels - RIGHT_MARGIN).into()
    }

    /// The height of the plot.
    fn down(self) -> f64 {
        (self.height - 2 * MARGIN - X_LABELS).into()
    }
}

/// The part of the plane that a chart shows.
struct View {
    x: Range<f64>,
    y: Range<f64>,
}

impl Layer {
    fn legend(&self) -> Markup {
        let RGBColor(red, green, blue) = self.colour.rgb();
        let alpha = match self.mark {
            Mark::Band(_) => 0.25,
            _ => 1.0,
        };
        let style = format!("background:rgb({red} {green} {blue}/{alpha})");
        html! { span { i style=(style) {} (self.name) } }
    }

    fn draw(&self, plot: &mut Plot) -> Option<()> {
        let colour = self.colour.rgb();
        let dot = |at: Point, size| Circle::new(at, size, colour.filled());
        match &self.mark {
            Mark::Line(points) => {
                for stretch in points.split(|at| !is_finite(at)) {
                    let line = LineSeries::new(stretch.to_vec(), colour.stroke_width(2));
                    match stretch {
                        [] => continue,
                        [alone] => plot.draw_series([dot(*alone, 2)]).ok()?,
                        _ => plot.draw_series(line).ok()?,
                    };
                }
            }
            Mark::Dots(points) => {
                let size = if points.len() > 20 { 3 } else { 5 };
                let dots = self.mark.finite_points().into_iter();
                plot.draw_series(dots.map(|at| dot(at, size))).ok()?;
            }
            Mark::Band(_) => {
                let area = Polygon::new(self.mark.finite_points(), colour.mix(0.2));
                plot.draw_series([area]).ok()?;
            }
        }
        Some(())
    }
}

impl Mark {
    /// For a band, its outline: along the lower edge, and back along the upper.
    fn finite_points(&self) -> Vec<Point> {
        let mut points = match self {
            Self::Line(points) | Self::Dots(points) => points.clone(),
            Self::Band(band) => {
                let lower = band.iter().map(|&(x, [lower, _])| (x, lower));
                let upper = band.iter().map(|&(x, [_, upper])| (x, upper));
                lower.chain(upper.rev()).collect()
            }
        };
        points.retain(is_finite);
        points
    }
}

fn is_finite(&(x, y): &Point) -> bool {
    x.is_finite() && y.is_finite()
}

/// A range that holds the values with a margin, and is never empty.
fn span(values: impl Iterator<Item = f64> + Clone) -> Option<Range<f64>> {
    let least = values.clone().reduce(f64::min)?;
    let most = values.reduce(f64::max)?;
    let is_flat = most - least <= 1e-9 * most.abs();
    let length = if is_flat {
        (0.1 * most.abs()).max(1.0)
    } else {
        1.06 * (most - least)
    };
    Some(centred(&(least..most), length))
}

fn centred(range: &Range<f64>, length: f64) -> Range<f64> {
    let middle = f64::midpoint(range.start, range.end);
    middle - length / 2.0..middle + length / 2.0
}

/// A tick's value, without the noise of its arithmetic.
fn short(value: &f64) -> String {
    match value.abs() {
        ..1e-12 => "0".into(),
        1e-4..1e7 => (*value as f32).to_string(),
        _ => format!("{:e}", *value as f32),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(name: &str, points: &[Point]) -> String {
        let chart = Chart {
            axes: [name, name],
            ..Chart::default()
        };
        chart
            .with(name, Colour::MODEL, Mark::Line(points.into()))
            .render()
            .into_string()
    }

    #[test]
    fn names_stay_text() {
        let page = line("<script>\"", &[(0.0, 1.0), (1.0, 2.0)]);
        assert!(
            page.contains("&lt;script&gt;") && !page.contains("<script"),
            "{page}"
        );
    }

    #[test]
    fn odd_values_still_give_a_chart() {
        for value in [0.0, 5.0, 1e-30, f32::MAX.into()] {
            let points = [(0.0, value), (1.0, f64::NAN), (2.0, -value), (2.0, value)];
            assert!(line("", &points).contains("<svg"));
        }
        assert!(line("", &[(0.0, f64::NAN)]).contains("Nothing to show"));
    }
}
