//! The papers' own objects. `python/statmux/theory.py` documents them, and makes arrays of the lists.

use pyo3::prelude::*;
use statmux::theory;

use crate::failure::{Failure, Result};
use crate::link::Link;
use crate::running::run_plainly;

type Matrix = Vec<Vec<f64>>;

#[pyclass(frozen, module = "statmux._core")]
pub struct BirthDeath(theory::BirthDeath);

#[pymethods]
impl BirthDeath {
    #[new]
    fn new(py: Python, births: Vec<f64>, deaths: Vec<f64>) -> Result<Self> {
        run_plainly(py, move || Ok(Self(theory::BirthDeath::new(&births, &deaths)?)))
    }

    fn stationary_law(&self) -> Vec<f64> {
        self.0.stationary_law()
    }

    fn eigenvalues(&self) -> Vec<f64> {
        self.0.eigenvalues().to_vec()
    }

    fn projection(&self, index: usize) -> Result<Matrix> {
        Ok(self.0.projection(index)?)
    }

    fn resolvent(&self, py: Python, s: (f64, f64)) -> Result<Vec<Vec<(f64, f64)>>> {
        let chain = self.0.clone();
        run_plainly(py, move || Ok(chain.resolvent(s)?))
    }

    fn law_at(&self, py: Python, time: f64, initial: Vec<f64>) -> Result<Vec<f64>> {
        let chain = self.0.clone();
        run_plainly(py, move || Ok(chain.law_at(time, &initial)?))
    }
}

#[pyclass(frozen, module = "statmux._core")]
pub struct MarkovDiffusion(theory::MarkovDiffusion);

impl MarkovDiffusion {
    fn work<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&theory::MarkovDiffusion) -> statmux::Result<T> + Send + 'static,
    ) -> Result<T> {
        let diffusion = self.0.clone();
        run_plainly(py, move || Ok(work(&diffusion)?))
    }
}

#[pymethods]
impl MarkovDiffusion {
    #[new]
    fn new(py: Python, link: &Link) -> Result<Self> {
        let [class] = link.0.multiplexer.classes() else { return Err(Failure::invalid("give one class")) };
        let class = class.clone();
        run_plainly(py, move || Ok(Self(theory::MarkovDiffusion::new(&class)?)))
    }

    fn drift_matrix(&self) -> Matrix {
        self.0.drift_matrix()
    }

    fn covariance_matrix(&self) -> Matrix {
        self.0.covariance_matrix()
    }

    fn equilibrium(&self) -> Vec<f64> {
        self.0.equilibrium().to_vec()
    }

    fn stationary_covariance(&self) -> Matrix {
        self.0.stationary_covariance()
    }

    fn stationary_rate(&self) -> (f64, f64) {
        self.0.stationary_rate()
    }

    fn asymptotic_variance(&self) -> f64 {
        self.0.asymptotic_variance()
    }

    fn relaxation_time(&self, py: Python) -> Result<f64> {
        self.work(py, |diffusion| diffusion.relaxation_time())
    }

    fn mean_at(&self, py: Python, time: f64) -> Result<Vec<f64>> {
        self.work(py, move |diffusion| diffusion.mean_at(time))
    }

    fn covariance_at(&self, py: Python, time: f64) -> Result<Matrix> {
        self.work(py, move |diffusion| diffusion.covariance_at(time))
    }

    fn rate_at(&self, py: Python, time: f64) -> Result<(f64, f64)> {
        self.work(py, move |diffusion| diffusion.rate_at(time))
    }

    fn rate_autocorrelation(&self, py: Python, lags: Vec<f64>) -> Result<Vec<f64>> {
        self.work(py, move |diffusion| lags.iter().map(|&lag| diffusion.rate_autocorrelation(lag)).collect())
    }
}

#[pyclass(frozen, module = "statmux._core")]
pub struct CellDiffusion(theory::CellDiffusion);

#[pymethods]
impl CellDiffusion {
    #[new]
    fn new(link: &Link) -> Result<Self> {
        Ok(Self(theory::CellDiffusion::new(&link.0.multiplexer)?))
    }

    fn empty_mass(&self) -> f64 {
        self.0.empty_mass()
    }

    fn full_mass(&self) -> f64 {
        self.0.full_mass()
    }

    fn density(&self, levels: Vec<f64>) -> Vec<f64> {
        levels.into_iter().map(|level| self.0.density(level)).collect()
    }

    fn tail(&self, levels: Vec<f64>) -> Vec<f64> {
        levels.into_iter().map(|level| self.0.tail(level)).collect()
    }
}

#[pyclass(frozen, module = "statmux._core")]
pub struct GaussianInput(theory::GaussianInput);

impl GaussianInput {
    fn each(&self, times: &[f64], of: fn(&theory::GaussianInput, f64) -> statmux::Result<f64>) -> Result<Vec<f64>> {
        times.iter().map(|&time| Ok(of(&self.0, time)?)).collect()
    }
}

#[pymethods]
impl GaussianInput {
    #[new]
    fn new(py: Python, link: &Link) -> Result<Self> {
        let multiplexer = link.0.multiplexer.clone();
        run_plainly(py, move || Ok(Self(theory::GaussianInput::new(&multiplexer)?)))
    }

    fn mean(&self) -> f64 {
        self.0.mean()
    }

    fn is_exact(&self) -> bool {
        self.0.is_exact()
    }

    fn beta_stays_non_negative(&self) -> bool {
        self.0.beta_stays_non_negative()
    }

    fn autocovariance(&self, lags: Vec<f64>) -> Result<Vec<f64>> {
        self.each(&lags, theory::GaussianInput::autocovariance)
    }

    fn beta(&self, times: Vec<f64>) -> Result<Vec<f64>> {
        self.each(&times, theory::GaussianInput::beta)
    }

    fn arrival_variance(&self, times: Vec<f64>) -> Result<Vec<f64>> {
        self.each(&times, theory::GaussianInput::arrival_variance)
    }
}
