//! The tables of results.

use super::build::Built;
use serde::Serialize;
use std::fmt::Write;

/// One program, as one compiler builds it.
#[derive(Debug, Serialize)]
pub struct Figures {
    pub compiler: String,
    #[serde(flatten)]
    pub built: Built,
    /// The CPU time of each run. There are none where time means nothing.
    pub run_seconds: Vec<f64>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    pub program: &'static str,
    pub scale: u32,
    /// Rewright's, and then its peers'.
    pub figures: Vec<Figures>,
}

/// How rewright compares with one peer in one measure, over all programs.
#[derive(Debug, Serialize)]
pub struct Mean {
    measure: &'static str,
    peer: String,
    ratio: f64,
}

#[derive(Debug, Serialize)]
pub struct Report {
    pub rows: Vec<Row>,
    pub geometric_means: Vec<Mean>,
    pub failed: Vec<&'static str>,
}

struct Measure {
    title: &'static str,
    decimals: usize,
    of: fn(&Figures) -> Option<f64>,
    /// How far the measurements lie apart, if there are several.
    spread: fn(&Figures) -> Option<f64>,
}

const MEASURES: [Measure; 4] = [
    Measure { title: "run time (s)", decimals: 3, of: Figures::best, spread: Figures::spread },
    once("compile time (s)", 2, |figures| Some(figures.built.compile.cpu_seconds)),
    once("compile peak (MiB)", 0, |figures| {
        Some(figures.built.compile.peak_bytes as f64 / 1048576.0)
    }),
    once("code (bytes)", 0, |figures| Some(figures.built.code_bytes as f64)),
];

const fn once(title: &'static str, decimals: usize, of: fn(&Figures) -> Option<f64>) -> Measure {
    Measure { title, decimals, of, spread: |_| None }
}

impl Figures {
    fn best(&self) -> Option<f64> {
        self.run_seconds.iter().copied().reduce(f64::min)
    }

    /// By what fraction the slowest run exceeds the fastest.
    fn spread(&self) -> Option<f64> {
        let worst = self.run_seconds.iter().copied().reduce(f64::max)?;
        (self.run_seconds.len() > 1).then_some(worst / self.best()? - 1.0)
    }
}

impl Measure {
    fn ratio(&self, row: &Row, peer: usize) -> Option<f64> {
        Some((self.of)(&row.figures[0])? / (self.of)(&row.figures[peer])?)
    }

    fn cell(&self, figures: &Figures) -> Option<String> {
        let spread = (self.spread)(figures).map(|spread| format!(" (+{:.0}%)", 100.0 * spread));
        Some(format!("{:.*}{}", self.decimals, (self.of)(figures)?, spread.unwrap_or_default()))
    }

    fn means(&self, rows: &[Row]) -> Vec<Mean> {
        let peers = rows.iter().take(1).flat_map(|row| row.figures.iter().enumerate().skip(1));
        let mean = |(peer, figures): (usize, &Figures)| {
            let logarithms: Option<f64> =
                rows.iter().map(|row| self.ratio(row, peer).map(f64::ln)).sum();
            let ratio = (logarithms? / rows.len() as f64).exp();
            Some(Mean { measure: self.title, peer: figures.compiler.clone(), ratio })
        };
        peers.filter_map(mean).collect()
    }

    /// The cells of each line, if this was measured.
    fn table(&self, rows: &[Row]) -> Option<Vec<Vec<String>>> {
        let compilers = || rows.iter().take(1).flat_map(|row| &row.figures).map(|f| &f.compiler);
        let mut head = vec![self.title.to_owned()];
        head.extend(compilers().cloned());
        head.extend(compilers().skip(1).map(|peer| format!("/ {peer}")));
        let mut lines = vec![head];
        for row in rows {
            let values = row.figures.iter().map(|figures| self.cell(figures));
            let ratios =
                (1..row.figures.len()).map(|peer| Some(format!("{:.2}x", self.ratio(row, peer)?)));
            lines.push(
                [Some(row.program.to_owned())]
                    .into_iter()
                    .chain(values)
                    .chain(ratios)
                    .collect::<Option<_>>()?,
            );
        }
        let mut foot = vec!["geometric mean".to_owned()];
        foot.extend(compilers().map(|_| String::new()));
        foot.extend(self.means(rows).iter().map(|mean| format!("{:.3}x", mean.ratio)));
        lines.push(foot);
        Some(lines)
    }
}

impl Report {
    pub fn new(rows: Vec<Row>, failed: Vec<&'static str>) -> Report {
        let geometric_means = MEASURES.iter().flat_map(|measure| measure.means(&rows)).collect();
        Report { rows, geometric_means, failed }
    }

    pub fn tables(&self) -> String {
        let mut text = String::new();
        let tables = MEASURES.iter().filter_map(|measure| measure.table(&self.rows));
        for lines in tables.filter(|_| !self.rows.is_empty()) {
            for line in &lines {
                _ = write!(text, "\n{:20}", line[0]);
                for (cell, title) in line.iter().zip(&lines[0]).skip(1) {
                    _ = write!(text, "{cell:>0$}", title.len().max(13) + 2);
                }
            }
            text.push('\n');
        }
        text
    }
}

#[test]
fn the_mean_is_geometric_and_of_the_best_runs() {
    let figures = |compiler: &str, runs: &[f64]| Figures {
        compiler: compiler.to_owned(),
        built: Built::default(),
        run_seconds: runs.to_vec(),
    };
    let row = |ours| Row {
        program: "p",
        scale: 1,
        figures: vec![figures("us", ours), figures("peer", &[1.0])],
    };
    let tables = Report::new(vec![row(&[3.0, 2.0]), row(&[8.0])], Vec::new()).tables();
    assert!(tables.contains("2.000 (+50%)") && tables.contains("4.000x"), "{tables}");
}
