use super::geometry::{clip, dashes, distance, simplify};
use super::scale::{Scale, Viewport};
use super::*;
use crate::figure::*;
use crate::render::Screen;

fn labels(range: [f64; 2], log: bool) -> String {
    let axis = Axis { range: Some(range), log, ..Axis::default() };
    let ticks = Scale::new(&axis, std::iter::empty(), 0.0).ticks(4);
    ticks.into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
}

#[test]
fn ticks_are_round_and_distinct() {
    assert_eq!(labels([-0.2, 0.6], false), "−0.2 0.0 0.2 0.4 0.6");
    assert_eq!(labels([0.0, 4e-5], false), "0 1×10⁻⁵ 2×10⁻⁵ 3×10⁻⁵ 4×10⁻⁵");
    assert_eq!(labels([1.0, 1.0003], false), "1.0000 1.0001 1.0002 1.0003");
    assert_eq!(labels([1e-4, 1e4], true), "10⁻⁴ 10⁻² 10⁰ 10² 10⁴");
}

#[test]
fn curves_are_cut_at_the_frame_and_at_gaps() {
    let mut panel = Panel::new("x", "y");
    (panel.x.range, panel.y.range) = (Some([0.0, 1.0]), Some([0.0, 1.0]));
    let points = [[0.5, 0.5], [0.5, 9.0], [0.7, 0.0], [f64::NAN; 2], [0.0, 0.0], [1.0, 0.0]];
    let pieces = clip(&Viewport::of(&panel), &points);
    assert_eq!(pieces.len(), 3);
    assert_eq!(pieces[0], [[0.5, 0.5], [0.5, 1.0]]);
    assert_eq!(pieces[2], [[0.0, 0.0], [1.0, 0.0]]);
}

#[test]
fn dashes_run_on_across_points_and_spikes_survive_thinning() {
    let mut line: Vec<Point> = (0..=1000).map(|k| [f64::from(k) / 10.0, 0.0]).collect();
    let cut = dashes(&line, [6.0, 4.5]);
    assert_eq!(cut.len(), 10);
    assert!((distance(cut[3][0], cut[3][cut[3].len() - 1]) - 6.0).abs() < 1e-9);
    line[400][1] = 3.0;
    let thinned = simplify(&line, 0.05);
    assert!(thinned.len() < 10 && thinned.contains(&[40.0, 3.0]));
}

#[test]
fn names_are_typeset_and_text_stays_text() {
    assert_eq!(style::typeset("alpha12*R0 at tau = 2, prey1"), "α₁₂*R₀ at τ = 2, prey1");
    let figure = Figure { title: Some("<b>$5 & $6\u{1}".into()), panels: vec![Panel::default()] };
    assert!(svg(&figure).contains(">&lt;b&gt;$5 &amp; $6 <"));
}

#[test]
fn extreme_data_draws_in_every_medium() {
    let values = [0.0, 1.0, -1e308, 1e308, 5e-324, f64::NAN, f64::INFINITY, 1.0 + 1e-15];
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..200 {
        let mut value = || values[rng.usize(..values.len())];
        let points: Vec<Point> = (0..round % 5).map(|_| [value(), value()]).collect();
        let mut panel = Panel::new("x", "y");
        panel.y.log = round % 3 == 0;
        panel.x.range = (round % 4 == 0).then(|| [value(), value()]);
        let grid =
            Grid { x: vec![value(), value()], y: vec![value()], cells: vec![value(), value()] };
        panel.add(Drawing::Heat(grid), Colour::Ink);
        panel
            .add(Drawing::Curve(points.clone(), Stroke::Dashed), Colour::Series(round))
            .legend("a");
        panel.add(Drawing::Arrows(vec![([value(), value()], [value(), value()])]), Colour::Faint);
        panel.add(Drawing::Label([value(), value()], "H".into()), Colour::Ink);
        panel.add(Drawing::Markers(points, Shape::HalfDisc), Colour::Ink);
        let figure = Figure::from(panel);
        assert!(!svg(&figure).contains("NaN"), "{figure:?}");
        assert!(terminal(&figure, Screen { width: 60, coloured: true }).contains('└'));
        assert!(round % 100 != 4 || png(&figure).starts_with(b"\x89PNG"));
    }
}

#[test]
fn a_png_has_each_element_where_the_sheet_puts_it() {
    const RED: style::Rgb = [255, 0, 0];
    let mut sheet = sheet::Sheet::new([100.0, 100.0]);
    sheet.rectangles(
        [([0.0, 0.0], [10.1, 20.0], RED), ([20.0, 20.0], [10.1, 0.0], RED)].into_iter(),
    );
    sheet.marker([50.0, 10.0], Shape::Ring, RED);
    sheet.line(&[[0.0, 30.0], [100.0, 30.0]], Stroke::Dashed, RED);
    sheet.text([50.0, 50.0], "█", 12, sheet::Anchor::End);
    sheet.upright([80.0, 70.0], "█████", 12);
    let bytes = std::io::Cursor::new(raster::write(&sheet));
    let mut reader = png::Decoder::new(bytes).read_info().unwrap();
    let mut dots = vec![0; 4 * 300 * 300];
    assert_eq!(reader.next_frame(&mut dots).unwrap().width, 300);
    let at = |[x, y]: [usize; 2]| <[u8; 3]>::try_from(&dots[4 * (900 * y + 3 * x)..][..3]).unwrap();
    assert!(dots[..4 * 60].chunks(4).all(|dot| dot[..3] == RED), "a seam shows");
    assert_eq!([[54, 10], [3, 30], [13, 30]].map(at), [RED; 3]);
    assert_eq!([[46, 50], [80, 55], [80, 85]].map(at), [style::INK; 3]);
    assert_eq!([[20, 10], [50, 10], [8, 30], [53, 50], [95, 70]].map(at), [style::WHITE; 5]);
}
