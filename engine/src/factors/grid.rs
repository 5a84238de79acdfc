//! The grid of VM-21's pre-calculated factors, and the keys of its nodes.

use crate::contract::{FundClass, WithdrawalAdjustment};

pub(crate) const AGES: [f64; 8] = [35.0, 45.0, 55.0, 60.0, 65.0, 70.0, 75.0, 80.0];
pub(crate) const DURATIONS: [f64; 5] = [0.5, 3.5, 6.5, 9.5, 12.5];
/// Account value over guarantee.
pub(crate) const RATIOS: [f64; 7] = [0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0];
/// The account's charges less its class's base charge.
pub(crate) const CHARGES: [f64; 3] = [-0.01, 0.0, 0.01];
/// By fund class.
pub(crate) const BASE_CHARGES: [f64; 8] = [0.0, 0.011, 0.02, 0.025, 0.025, 0.025, 0.0265, 0.0275];
/// The margin offset that the margin factors are for.
pub(crate) const TABLE_MARGIN: f64 = 0.01;
pub(crate) const EARNINGS_DESIGN: u8 = 5;

/// The digits of a key after its leading 1, each with the number of its values.
const AXES: [(&str, usize); 7] = [
    ("design", 6),
    ("withdrawal adjustment", 2),
    ("fund class", 8),
    ("age", 8),
    ("duration", 5),
    ("ratio", 7),
    ("charge", 3),
];
pub(crate) const NODES: usize = 80_640;

/// A point this near a node is on it, so that rounding never calls for a neighbour.
const SNAP: f64 = 1e-9;

/// A node, by its position in key order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Node(pub(super) usize);

/// The nodes that share a design, a withdrawal adjustment and a fund class.
#[derive(Clone, Copy)]
pub(crate) struct Family {
    pub(crate) design: u8,
    pub(crate) adjustment: WithdrawalAdjustment,
    pub(crate) class: FundClass,
}

impl Family {
    /// The node at these positions of age, duration, ratio and charge.
    pub(crate) fn node(self, [age, duration, ratio, charge]: [usize; 4]) -> Node {
        Node::of_digits([
            self.design.into(),
            self.adjustment as usize,
            self.class as usize,
            age,
            duration,
            ratio,
            charge,
        ])
    }
}

impl Node {
    fn of_digits(digits: [usize; 7]) -> Self {
        Self(digits.iter().zip(AXES).fold(0, |position, (digit, (_, size))| position * size + digit))
    }

    pub(super) fn of_key(key: u64) -> Result<Self, String> {
        if key / 10_000_000 != 1 {
            return Err(format!("{key} is not a key: a key is 1 and seven more digits"));
        }
        let digits = std::array::from_fn(|at| (key / 10u64.pow(6 - at as u32) % 10) as usize);
        match digits.iter().zip(AXES).find(|(digit, (_, size))| *digit >= size) {
            Some((digit, (axis, size))) => {
                Err(format!("{key} is not a key: its {axis} digit is {digit}, above {}", size - 1))
            }
            None => Ok(Self::of_digits(digits)),
        }
    }

    pub(crate) fn digits(self) -> [usize; 7] {
        let (mut digits, mut rest) = ([0; 7], self.0);
        for (digit, (_, size)) in digits.iter_mut().zip(AXES).rev() {
            (*digit, rest) = (rest % size, rest / size);
        }
        digits
    }

    pub(crate) fn key(self) -> u64 {
        self.digits().iter().fold(1, |key, digit| key * 10 + *digit as u64)
    }
}

/// A place on one axis: a node's position, and the share of the way to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Place {
    below: usize,
    /// As bits, so that places can be kept in a set.
    share: u64,
    pub(crate) is_outside: bool,
}

impl Place {
    /// `value` held within the axis.
    pub(crate) fn on(axis: &[f64], value: f64) -> Self {
        let (first, last) = (axis[0], axis[axis.len() - 1]);
        let below = axis.iter().rposition(|node| *node <= value + SNAP).unwrap_or(0);
        let is_between = value > axis[below] + SNAP && below + 1 < axis.len();
        let share = if is_between { (value - axis[below]) / (axis[below + 1] - axis[below]) } else { 0.0 };
        Self { below, share: share.to_bits(), is_outside: value < first - SNAP || value > last + SNAP }
    }

    /// Moves to a node: the next one if the share of the way there is at least `threshold`.
    pub(crate) fn rounded(self, threshold: f64) -> Self {
        let moves = self.share != 0 && f64::from_bits(self.share) >= threshold - SNAP;
        Self { below: self.below + usize::from(moves), share: 0, ..self }
    }

    /// The same nodes, whatever their weights.
    pub(crate) fn cell(self) -> Self {
        Self { share: if self.share == 0 { 0 } else { 0.5f64.to_bits() }, is_outside: false, ..self }
    }

    fn weights(self) -> impl Iterator<Item = (usize, f64)> {
        let share = f64::from_bits(self.share);
        [(self.below, 1.0 - share), (self.below + 1, share)].into_iter().filter(|(_, weight)| *weight > 0.0)
    }
}

/// The nodes around a point of age, duration, ratio and charge, each with its weight. None has weight zero.
pub(crate) fn corners(family: Family, [ages, durations, ratios, charges]: [Place; 4]) -> Vec<(Node, f64)> {
    let mut corners = Vec::with_capacity(16);
    for (age, by_age) in ages.weights() {
        for (duration, by_duration) in durations.weights() {
            for (ratio, by_ratio) in ratios.weights() {
                for (charge, by_charge) in charges.weights() {
                    corners.push((
                        family.node([age, duration, ratio, charge]),
                        by_age * by_duration * by_ratio * by_charge,
                    ));
                }
            }
        }
    }
    corners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_nodes_match_in_order() {
        assert_eq!((Node(0).key(), Node(NODES - 1).key()), (10_000_000, 15_177_462));
        assert!((0..NODES).all(|at| Node::of_key(Node(at).key()) == Ok(Node(at))));
        assert!(Node::of_key(10_000_500).unwrap_err().contains("duration digit is 5"));
    }

    #[test]
    fn a_tie_rounds_to_the_higher_node() {
        let nodes =
            |value, threshold| Place::on(&DURATIONS, value).rounded(threshold).weights().collect::<Vec<_>>();
        assert_eq!([nodes(1.99, 0.5), nodes(2.0, 0.5)], [[(0, 1.0)], [(1, 1.0)]]);
        assert_eq!(
            [nodes(3.5, 0.0), nodes(3.6, 0.0), nodes(40.0, 0.0)],
            [[(1, 1.0)], [(2, 1.0)], [(4, 1.0)]]
        );
    }
}
