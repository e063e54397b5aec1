//! Shared partners: around one dyad, and over a whole graph.

use super::{Graph, Terms};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Reach {
    Nothing,
    Common,
    Tied,
    All,
}

/// The surroundings of the last dyad surveyed, as they are without its tie.
#[derive(Clone)]
pub(super) struct Partners {
    reach: Reach,
    /// Bit 0 marks a neighbour of the first end, and bit 1 of the second. Zero between surveys.
    marks: Vec<u8>,
    /// Each end with its degree.
    pub ends: [(u32, usize); 2],
    /// How many partners the ends share.
    pub common: usize,
    /// The rate at which a walk along a tie, and then along another, joins the two ends.
    pub walks: f64,
    /// The shared partners of each tied pair that the tie would give one more.
    pub tied: Vec<u32>,
    /// The same for all pairs.
    pub all: Vec<u32>,
}

impl Partners {
    pub fn new(terms: &Terms) -> Self {
        let (marks, tied, all) = Default::default();
        Partners {
            reach: terms.reach(),
            marks,
            ends: [(0, 0); 2],
            common: 0,
            walks: 0.0,
            tied,
            all,
        }
    }

    /// Surveys the dyad as if no short path joined its ends.
    #[inline]
    pub fn survey_distant(&mut self, graph: &Graph, a: u32, b: u32) {
        self.begin(graph, a, b, false);
        if self.reach == Reach::All {
            self.all.resize(graph.degree(a) + graph.degree(b), 0);
        }
    }

    #[inline(always)]
    pub fn survey(&mut self, graph: &Graph, a: u32, b: u32, present: bool) {
        self.begin(graph, a, b, present);
        match self.reach {
            Reach::Nothing => {}
            Reach::All => self.count_partners(graph, a, b),
            _ if graph.is_tabulated() => self.look_up_partners(graph, a, b, present),
            _ if may_share(graph, a, b) => self.count_partners(graph, a, b),
            _ => {}
        }
    }

    /// What `count_partners` does, from a small graph's table of ties.
    #[inline(always)]
    fn look_up_partners(&mut self, graph: &Graph, a: u32, b: u32, present: bool) {
        let sets = [graph.tie_bits(a), graph.tie_bits(b)];
        if sets[0].iter().zip(sets[1]).fold(0, |any, (x, y)| any | x & y) == 0 {
            return;
        }
        for (first, (x, y)) in (0..).step_by(64).zip(sets[0].iter().zip(sets[1])) {
            let mut both = x & y;
            while both != 0 {
                let node = first + both.trailing_zeros();
                both &= both - 1;
                self.add_common(graph, node);
                if self.reach == Reach::Tied {
                    let [with_a, with_b] = graph.count_among(node, sets);
                    self.tied.extend([with_a - u32::from(present), with_b - u32::from(present)]);
                }
            }
        }
    }

    #[inline(always)]
    fn add_common(&mut self, graph: &Graph, node: u32) {
        self.common += 1;
        self.walks += 2.0 / f64::from(graph.degree(node) as u32 - 1);
    }

    #[inline(always)]
    fn begin(&mut self, graph: &Graph, a: u32, b: u32, present: bool) {
        self.ends = [a, b].map(|node| (node, graph.degree(node) - usize::from(present)));
        (self.common, self.walks) = (0, 0.0);
        self.tied.clear();
        self.all.clear();
    }

    fn count_partners(&mut self, graph: &Graph, a: u32, b: u32) {
        self.marks.resize(graph.nodes(), 0);
        let mut marks = std::mem::take(&mut self.marks);
        let (first, second) = (graph.neighbours(a), graph.neighbours(b));
        first.iter().for_each(|&node| marks[node as usize] = 1);
        second.iter().for_each(|&node| marks[node as usize] |= 2);
        (marks[a as usize], marks[b as usize]) = (0, 0);
        let shared_with_ends = |node: u32| {
            graph.neighbours(node).iter().fold([0, 0], |[with_a, with_b], &other| {
                let mark = u32::from(marks[other as usize]);
                [with_a + (mark & 1), with_b + (mark >> 1)]
            })
        };
        for &node in second.iter().filter(|&&node| marks[node as usize] == 3) {
            self.add_common(graph, node);
            if self.reach >= Reach::Tied {
                self.tied.extend(shared_with_ends(node));
            }
        }
        if self.reach == Reach::All {
            self.all.extend(second.iter().filter(|&&k| k != a).map(|&k| shared_with_ends(k)[0]));
            self.all.extend(first.iter().filter(|&&k| k != b).map(|&k| shared_with_ends(k)[1]));
        }
        first.iter().chain(second).for_each(|&node| marks[node as usize] = 0);
        self.marks = marks;
    }
}

/// False only if the two share no partner. It settles most dyads of a sparse graph quickly.
#[inline]
fn may_share(graph: &Graph, a: u32, b: u32) -> bool {
    let bits =
        |node| graph.neighbours(node).iter().fold(0u64, |bits, other| bits | 1 << (other % 64));
    bits(a) & bits(b) != 0
}

/// The first half of [`partner_counts`], for a graph that is tabulated.
pub(super) fn tied_partner_counts(graph: &Graph) -> Vec<f64> {
    let mut tied = vec![0.0];
    for (a, b) in graph.edges() {
        tally(&mut tied, graph.count_among(b, [graph.tie_bits(a); 2])[0] as usize);
    }
    tied
}

/// How many ties, and how many of all the `dyads`, have 0, 1, 2 and so on shared partners.
pub(super) fn partner_counts(graph: &Graph, dyads: f64) -> (Vec<f64>, Vec<f64>) {
    let (mut tied, mut all) = (vec![0.0], vec![0.0]);
    let (mut shared, mut reached) = (vec![0u32; graph.nodes()], Vec::new());
    for a in 0..graph.nodes() as u32 {
        for &middle in graph.neighbours(a) {
            for &b in graph.neighbours(middle).iter().filter(|&&b| b > a) {
                if shared[b as usize] == 0 {
                    reached.push(b);
                }
                shared[b as usize] += 1;
            }
        }
        for &b in graph.neighbours(a).iter().filter(|&&b| b > a) {
            tally(&mut tied, shared[b as usize] as usize);
        }
        for b in reached.drain(..) {
            tally(&mut all, std::mem::take(&mut shared[b as usize]) as usize);
        }
    }
    all[0] = dyads - all.iter().sum::<f64>();
    (tied, all)
}

pub(super) fn tally(counts: &mut Vec<f64>, value: usize) {
    if counts.len() <= value {
        counts.resize(value + 1, 0.0);
    }
    counts[value] += 1.0;
}
