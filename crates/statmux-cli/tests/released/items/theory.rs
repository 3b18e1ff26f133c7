//! `statmux::theory`.

use statmux::theory::{BirthDeath, CellDiffusion, GaussianInput, JointLaw, JointState, MarkovDiffusion};
use statmux::{Class, Multiplexer, Result, Size};

use crate::checks::{Plain, implements};

implements!(BirthDeath: Plain);
const _: fn(&[f64], &[f64]) -> Result<BirthDeath> = BirthDeath::new;
const _: fn(&BirthDeath) -> Vec<f64> = BirthDeath::stationary_law;
const _: fn(&BirthDeath) -> &[f64] = BirthDeath::eigenvalues;
const _: fn(&BirthDeath, usize) -> Result<Vec<Vec<f64>>> = BirthDeath::projection;
const _: fn(&BirthDeath, (f64, f64)) -> Result<Vec<Vec<(f64, f64)>>> = BirthDeath::resolvent;
const _: fn(&BirthDeath, f64, &[f64]) -> Result<Vec<f64>> = BirthDeath::law_at;

implements!(CellDiffusion: Plain);
const _: fn(&Multiplexer) -> Result<CellDiffusion> = CellDiffusion::new;
const _: fn(&CellDiffusion) -> f64 = CellDiffusion::empty_mass;
const _: fn(&CellDiffusion) -> f64 = CellDiffusion::full_mass;
const _: fn(&CellDiffusion, f64) -> f64 = CellDiffusion::density;
const _: fn(&CellDiffusion, f64) -> f64 = CellDiffusion::tail;

implements!(GaussianInput: Plain);
const _: fn(&Multiplexer) -> Result<GaussianInput> = GaussianInput::new;
const _: fn(&GaussianInput) -> f64 = GaussianInput::mean;
const _: fn(&GaussianInput) -> bool = GaussianInput::is_exact;
const _: fn(&GaussianInput, f64) -> Result<f64> = GaussianInput::autocovariance;
const _: fn(&GaussianInput, f64) -> Result<f64> = GaussianInput::beta;
const _: fn(&GaussianInput, f64) -> Result<f64> = GaussianInput::arrival_variance;
const _: fn(&GaussianInput) -> bool = GaussianInput::beta_stays_non_negative;

implements!(JointLaw: Plain + PartialEq);
const _: fn(JointLaw) -> Vec<String> = |it| it.classes;
const _: fn(JointLaw) -> Vec<JointState> = |it| it.states;
const _: fn(&Multiplexer, f64, Size) -> Result<JointLaw> = JointLaw::new;

implements!(JointState: Plain + PartialEq);
const _: fn(JointState) -> Vec<Vec<u64>> = |it| it.counts;
const _: fn(JointState) -> f64 = |it| it.probability;
const _: fn(JointState) -> f64 = |it| it.error;

implements!(MarkovDiffusion: Plain);
const _: fn(&Class) -> Result<MarkovDiffusion> = MarkovDiffusion::new;
const _: fn(&MarkovDiffusion) -> Vec<Vec<f64>> = MarkovDiffusion::drift_matrix;
const _: fn(&MarkovDiffusion) -> Vec<Vec<f64>> = MarkovDiffusion::covariance_matrix;
const _: fn(&MarkovDiffusion) -> &[f64] = MarkovDiffusion::equilibrium;
const _: fn(&MarkovDiffusion) -> Vec<Vec<f64>> = MarkovDiffusion::stationary_covariance;
const _: fn(&MarkovDiffusion, f64) -> Result<Vec<f64>> = MarkovDiffusion::mean_at;
const _: fn(&MarkovDiffusion, f64) -> Result<Vec<Vec<f64>>> = MarkovDiffusion::covariance_at;
const _: fn(&MarkovDiffusion) -> (f64, f64) = MarkovDiffusion::stationary_rate;
const _: fn(&MarkovDiffusion, f64) -> Result<(f64, f64)> = MarkovDiffusion::rate_at;
const _: fn(&MarkovDiffusion, f64) -> Result<f64> = MarkovDiffusion::rate_autocorrelation;
const _: fn(&MarkovDiffusion) -> f64 = MarkovDiffusion::asymptotic_variance;
const _: fn(&MarkovDiffusion) -> Result<f64> = MarkovDiffusion::relaxation_time;
