//! Small networks on any routes, solved by listing every state.

use statmux::network::{Network, NetworkClass, NetworkLink};

use super::homes;
use crate::support::Draws;

pub struct Plan {
    count: usize,
    peak: f64,
    mean: f64,
    burst: f64,
    route: Vec<usize>,
}

pub struct Plain {
    capacities: Vec<f64>,
    plans: Vec<Plan>,
}

impl Plain {
    /// Three links and three plans. The rates are whole numbers, so that sums often equal a capacity.
    pub fn random(seed: u64) -> Self {
        let mut draws = Draws::new(seed);
        let routes = [[&[0, 1][..], &[0, 2], &[0]], [&[0, 1], &[1, 2], &[2, 0]], [&[0, 1, 2], &[0], &[2]]];
        let capacities = (0..3).map(|_| draws.between(5.0, 12.0).round()).collect();
        let plan = |route: &&[usize]| {
            let (count, peak) = (draws.between(3.0, 7.0) as usize, draws.between(1.5, 5.0).round());
            let (mean, burst) = (peak * draws.between(0.15, 0.4), draws.between(0.5, 2.0));
            Plan { count, peak, mean, burst, route: route.to_vec() }
        };
        Self { capacities, plans: routes[seed as usize % routes.len()].iter().map(plan).collect() }
    }

    pub fn network(&self) -> Network {
        let links =
            self.capacities.iter().zip(0..).map(|(&rate, link): (_, u8)| NetworkLink::new(link.to_string(), rate));
        let class = |(plan, number): (&Plan, u8)| {
            let class = homes(&number.to_string(), plan.count as u64, plan.peak, plan.mean, plan.burst);
            NetworkClass::along(plan.route.iter().map(usize::to_string), class)
        };
        Network::new(links, self.plans.iter().zip(0..).map(class)).unwrap()
    }

    /// Each state's counts. The first plan's count changes fastest.
    fn states(&self) -> Vec<Vec<usize>> {
        let counts =
            |state: usize| (0..3).map(|plan| state / self.stride(plan) % (self.plans[plan].count + 1)).collect();
        (0..self.stride(3)).map(counts).collect()
    }

    fn stride(&self, plan: usize) -> usize {
        self.plans[..plan].iter().map(|plan| plan.count + 1).product()
    }

    fn starts(&self, plan: usize, counts: &[usize]) -> f64 {
        let own = &self.plans[plan];
        (own.count - counts[plan]) as f64 * own.mean / (own.peak - own.mean) / own.burst
    }

    fn sum_on(&self, link: usize, of_plan: impl Fn(usize) -> f64) -> f64 {
        (0..3).filter(|&plan| self.plans[plan].route.contains(&link)).map(of_plan).sum()
    }

    /// Progressive filling: all speeds rise together, and each stops at its plan or when a link of its route is full.
    fn speeds(&self, counts: &[usize]) -> Vec<f64> {
        let (mut speeds, mut rising) = (vec![0.0; 3], Vec::from_iter(counts.iter().map(|count| *count > 0)));
        while rising.contains(&true) {
            let room = |link: usize| {
                let left = self.capacities[link] - self.sum_on(link, |it| counts[it] as f64 * speeds[it]);
                left / self.sum_on(link, |it| if rising[it] { counts[it] as f64 } else { 0.0 })
            };
            let room_of = |plan: usize| {
                let own = &self.plans[plan];
                let least = own.route.iter().map(|&link| room(link)).fold(own.peak - speeds[plan], f64::min);
                if rising[plan] { least } else { f64::INFINITY }
            };
            let rooms = [0, 1, 2].map(room_of);
            let step = rooms.into_iter().fold(f64::INFINITY, f64::min);
            for plan in 0..3 {
                speeds[plan] += if rising[plan] { step } else { 0.0 };
                rising[plan] &= rooms[plan] > step + 1e-12;
            }
        }
        speeds
    }

    /// Each plan's mean speed, and its share of downloads that start below 80% of the plan.
    pub fn mean_speeds_and_slow(&self) -> Vec<(f64, f64)> {
        let states = self.states();
        let speeds = Vec::from_iter(states.iter().map(|counts| self.speeds(counts)));
        let ends = |plan: usize, state: usize| {
            states[state][plan] as f64 * speeds[state][plan] / self.plans[plan].peak / self.plans[plan].burst
        };
        let mut weights = vec![1.0; states.len()];
        for (state, counts) in (0..1000).flat_map(|_| states.iter().enumerate()) {
            let (mut entering, mut leaving) = (0.0, 0.0);
            for (plan, stride) in (0..3).map(|plan| (plan, self.stride(plan))) {
                leaving += self.starts(plan, counts) + ends(plan, state);
                if counts[plan] > 0 {
                    entering += weights[state - stride] * self.starts(plan, &states[state - stride]);
                }
                if counts[plan] < self.plans[plan].count {
                    entering += weights[state + stride] * ends(plan, state + stride);
                }
            }
            weights[state] = weights[state].midpoint(entering / leaving);
        }
        let sum = |of: &dyn Fn(usize) -> f64| (0..states.len()).map(|it| weights[it] * of(it)).sum::<f64>();
        let of_plan = |plan: usize| {
            let (active, starts) = (|it: usize| states[it][plan] as f64, |it: usize| self.starts(plan, &states[it]));
            let is_slow = |it: usize| speeds[it + self.stride(plan)][plan] < 0.8 * self.plans[plan].peak - 1e-9;
            let slow = sum(&|it| if starts(it) > 0.0 && is_slow(it) { starts(it) } else { 0.0 });
            (sum(&|it| active(it) * speeds[it][plan]) / sum(&active), slow / sum(&starts))
        };
        (0..3).map(of_plan).collect()
    }

    /// Each plan's share of refused attempts, from the product form over the states that fit.
    pub fn blocking(&self) -> Vec<f64> {
        let fits = |counts: &[usize]| {
            (0..3).all(|link| self.sum_on(link, |it| counts[it] as f64 * self.plans[it].peak) <= self.capacities[link])
        };
        let weight = |counts: &[usize]| {
            let factor = |plan: usize, count: usize| {
                self.starts(plan, &[count; 3]) * self.plans[plan].burst / (count + 1) as f64
            };
            (0..3).flat_map(|plan| (0..counts[plan]).map(move |count| factor(plan, count))).product::<f64>()
        };
        let of_plan = |plan: usize| {
            let (mut attempts, mut refused) = (0.0, 0.0);
            for mut counts in self.states().into_iter().filter(|counts| fits(counts)) {
                let own = weight(&counts) * self.starts(plan, &counts);
                counts[plan] += 1;
                (attempts, refused) = (attempts + own, refused + if fits(&counts) { 0.0 } else { own });
            }
            refused / attempts
        };
        (0..3).map(of_plan).collect()
    }
}
