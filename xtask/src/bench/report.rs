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
    /// One figure for each time that it was measured.
    of: fn(&Figures) -> Vec<f64>,
}

const MEASURES: [Measure; 4] = [
    Measure { title: "run time (s)", decimals: 3, of: |figures| figures.run_seconds.clone() },
    Measure {
        title: "compile time (s)",
        decimals: 2,
        of: |figures| vec![figures.built.compile.cpu_seconds],
    },
    Measure {
        title: "compile peak (MiB)",
        decimals: 0,
        of: |figures| vec![figures.built.compile.peak_bytes as f64 / 1048576.0],
    },
    Measure {
        title: "code (bytes)",
        decimals: 0,
        of: |figures| vec![figures.built.code_bytes as f64],
    },
];

pub fn quartiles(mut figures: Vec<f64>) -> Option<[f64; 3]> {
    figures.sort_by(f64::total_cmp);
    (!figures.is_empty()).then(|| [1, 2, 3].map(|quarter| figures[quarter * figures.len() / 4]))
}

impl Measure {
    fn ratio(&self, row: &Row, peer: usize) -> Option<f64> {
        self.quartiles(row, peer).map(|[_, median, _]| median)
    }

    /// Of the ratios within each round, in which the machine's load is much the same for both.
    fn quartiles(&self, row: &Row, peer: usize) -> Option<[f64; 3]> {
        let [own, others] = [0, peer].map(|index| (self.of)(&row.figures[index]));
        quartiles(own.iter().zip(others).map(|(own, other)| own / other).collect())
    }

    fn comparison(&self, row: &Row, peer: usize) -> Option<String> {
        let [low, median, high] = self.quartiles(row, peer)?;
        let spread = if low < high { format!(" ({low:.2}-{high:.2})") } else { String::new() };
        Some(format!("{median:.2}x{spread}"))
    }

    fn cell(&self, figures: &Figures) -> Option<String> {
        Some(format!("{:.*}", self.decimals, quartiles((self.of)(figures))?[1]))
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
            let ratios = (1..row.figures.len()).map(|peer| self.comparison(row, peer));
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
                    _ = write!(text, "{cell:>0$}", title.len().max(17) + 2);
                }
            }
            text.push('\n');
        }
        text
    }
}

#[test]
fn the_mean_is_geometric_and_of_the_median_rounds() {
    let figures = |compiler: &str, runs: &[f64]| Figures {
        compiler: compiler.to_owned(),
        built: Built::default(),
        run_seconds: runs.to_vec(),
    };
    let row = |ours| Row {
        program: "p",
        scale: 1,
        figures: vec![figures("us", ours), figures("peer", &[1.0, 2.0, 1.0])],
    };
    let tables = Report::new(vec![row(&[3.0, 4.0, 1.0]), row(&[8.0])], Vec::new()).tables();
    assert!(tables.contains("2.00x (1.00-3.00)") && tables.contains("4.000x"), "{tables}");
}
