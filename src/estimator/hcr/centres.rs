//! Finds centres, and a rough outline, on a sample of the points.
//!
//! Candidates are the peaks of the nearest-neighbour density. The best is added while the log-likelihood gains
//! enough, and each centre then moves to its polygon's centroid while that raises the likelihood.

use super::cloud::Cloud;
use crate::numeric::cycles::{CycleSolver, Frontier, Outline, Rules, Site, Spine};

pub(super) const SAMPLE: usize = 1200;
pub(super) const CANDIDATES: usize = 8;
/// The nats that a region must add to the sample's log-likelihood. On uniform points none does.
const LEAST_GAIN: f64 = 10.0;

/// The peaks of the density, highest first, each as the mean of its nearest neighbours.
fn peaks(cloud: &Cloud) -> Vec<Site> {
    let (points, count) = (&cloud.points, cloud.len().isqrt().max(2));
    let neighbourhood = |&(site, _): &(Site, f64)| {
        let mut near: Vec<(f64, usize)> = points
            .iter()
            .map(|other| cloud.lattice.distance(site, other.0))
            .zip(0..)
            .collect();
        let radius = near
            .select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))
            .1
            .0;
        let members: Vec<usize> = near[..=count].iter().map(|(_, index)| *index).collect();
        (
            members.iter().map(|&index| points[index].1).sum::<f64>() / (radius * radius),
            members,
        )
    };
    let all: Vec<(f64, Vec<usize>)> = points.iter().map(neighbourhood).collect();
    let mut peaks: Vec<_> = all
        .iter()
        .filter(|(density, members)| members.iter().all(|&other| all[other].0 <= *density))
        .collect();
    peaks.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mean = |members: &[usize]| {
        [0, 1].map(|axis| {
            members
                .iter()
                .map(|&index| points[index].0[axis])
                .sum::<i64>()
                / members.len() as i64
        })
    };
    peaks
        .into_iter()
        .take(CANDIDATES)
        .map(|(_, members)| mean(members))
        .collect()
}

fn centroid(ring: &[Site]) -> Site {
    let relative = |site: &Site| [0, 1].map(|axis| (site[axis] - ring[0][axis]) as f64);
    let triangles = ring
        .iter()
        .map(relative)
        .zip(ring.iter().skip(1).map(relative));
    let [x, y, area] = triangles.fold([0.0; 3], |[x, y, area], (a, b)| {
        let part = a[0] * b[1] - a[1] * b[0];
        [
            x + part * (a[0] + b[0]),
            y + part * (a[1] + b[1]),
            area + part,
        ]
    });
    [
        ring[0][0] + (x / (3.0 * area)) as i64,
        ring[0][1] + (y / (3.0 * area)) as i64,
    ]
}

/// The spines to use, and the most likely outline round them on the sample. With `must_find` there is at least one.
pub(super) fn survey(
    cloud: &Cloud,
    given: Option<Spine>,
    most: usize,
    must_find: bool,
    rules: impl Fn(usize) -> Rules,
) -> (Vec<Spine>, Outline) {
    let sample = cloud.sample(SAMPLE);
    // Bounds on turns are costly, and hardly move a centre.
    let rules = Rules {
        turns: None,
        ..rules(sample.len())
    };
    let fit = |spines: Vec<Spine>| {
        let outline = Frontier::new(&sample.graphs(&spines, rules), CycleSolver::BranchAndBound)
            .most_likely();
        (spines, outline)
    };
    let gain = |new: &(_, Outline), old: &(_, Outline)| {
        sample.len() as f64 * (new.1.relative_entropy() - old.1.relative_entropy())
    };
    let recentred = |mut best: (Vec<Spine>, Outline)| {
        for _ in 0..5 {
            let moved = fit(best
                .1
                .rings
                .iter()
                .map(|ring| centroid(ring))
                .map(|centre| Spine(centre, centre))
                .collect());
            if gain(&moved, &best) <= 0.0 {
                break;
            }
            best = moved;
        }
        best
    };
    if let Some(spine) = given {
        return fit(vec![spine]);
    }

    let peaks: Vec<Spine> = peaks(&sample)
        .into_iter()
        .map(|peak| Spine(peak, peak))
        .collect();
    let mut best: (Vec<Spine>, _) = (Vec::new(), Outline::default());
    while best.0.len() < most {
        let trials = peaks
            .iter()
            .filter(|peak| !best.0.contains(peak))
            .map(|&peak| fit([&best.0[..], &[peak]].concat()));
        let next = trials.max_by(|a, b| gain(a, b).total_cmp(&0.0));
        let Some(next) =
            next.filter(|next| gain(next, &best) >= LEAST_GAIN || (must_find && best.0.is_empty()))
        else {
            break;
        };
        best = next;
    }
    recentred(best)
}
