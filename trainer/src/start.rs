//! A new model for a table.

use std::path::Path;

use fcgaga_export::Weights;
use fcgaga_networks::{Period, Roads};
use fcgaga_reader::{read_covariate_table, read_covariates};
use fcgaga_runtime::Zeros;
use fcgaga_runtime::format::MAX_STEPS;
use fcgaga_series::{Series, Signature, Table};

use crate::data::Levels;
use crate::model::untrained;
use crate::{Error, Recipe, fit_to_data};

/// The window of a recipe that leaves it open, on data whose level has stayed.
pub const WINDOW: usize = 12;

impl Recipe {
    /// Whether the model uses a road graph.
    pub fn takes_roads(&self) -> bool {
        self.model.network().takes_roads()
    }

    /// Whether the model can read covariates.
    pub fn takes_covariates(&self) -> bool {
        self.model.network().takes_covariates()
    }

    /// `table` as this recipe's model sees it. This chooses the window, if the recipe left it open.
    pub fn series(
        &mut self,
        mut table: Table,
        zeros: Zeros,
        covariates: Option<&Path>,
    ) -> Result<Series, Error> {
        if self.window == 0 {
            let signature = Signature::new(&table, zeros, WINDOW, self.horizon, self.protocol);
            let series = Series::new(table, signature)?;
            // A profile goes stale when the level moves. Last week's readings then stand in for it.
            let week = Levels::new(&series)
                .map(|levels| levels.week)
                .filter(|&week| week <= MAX_STEPS);
            self.window = week.unwrap_or(0).max(WINDOW);
            table = series.into_table();
        }
        let mut signature = Signature::new(&table, zeros, self.window, self.horizon, self.protocol);
        if let Some(file) = covariates.filter(|_| self.takes_covariates()) {
            signature.covariates = read_covariate_table(file, signature.time_zone.as_deref())?
                .sensors()
                .into();
        }
        signature.remembers = self.model.network().remembers();
        signature.finds_neighbours = self.model.is_of_starter();
        signature.lags = self.model.network().lags(&signature);
        self.model
            .check(&signature)
            .map_err(|cause| Error::Unsuitable {
                file: table.file().into(),
                cause: Box::new(cause.into()),
            })?;
        let covariates = read_covariates(covariates, &signature, table.file())?;
        Ok(Series::new(table, signature)?.with_covariates(covariates)?)
    }

    /// Untrained weights, with all that the model measures in the training period.
    pub fn start(&self, series: &Series, roads: Roads) -> Result<Weights, Error> {
        let split = series.split_for_training()?;
        let period = Period::new(series, &split, roads);
        let weights = untrained(&self.model, &period, self.training.seed)?;
        match self.model.fc_gaga() {
            Some(model) if !model.is_of_starter() => fit_to_data(weights, series, &split),
            _ => Ok(weights),
        }
    }
}
