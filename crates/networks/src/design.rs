//! The list of networks.

use fcgaga_series::Signature;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use crate::agcrn::Agcrn;
use crate::array::Arrays;
use crate::error::Error;
use crate::fc_gaga::Architecture;
use crate::gsa::Gsa;
use crate::limits::{check_signature, check_weights};
use crate::network::Network;
use crate::parameter::{Parameter, draw};
use crate::period::Period;
use crate::stfgnn::Stfgnn;

/// The `[model]` table of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Design {
    /// A table without a `kind`.
    FcGaga(Architecture),
    /// A table with one.
    Other(Other),
}

/// The networks that FC-GAGA is compared with, by their `kind`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Other {
    /// AGCRN.
    Agcrn(Agcrn),
    /// STFGNN.
    Stfgnn(Stfgnn),
    /// GSA-Forecaster.
    Gsa(Gsa),
}

impl Design {
    /// The network that these settings are for.
    pub fn network(&self) -> &dyn Network {
        match self {
            Self::FcGaga(network) => network,
            Self::Other(Other::Agcrn(network)) => network,
            Self::Other(Other::Stfgnn(network)) => network,
            Self::Other(Other::Gsa(network)) => network,
        }
    }

    /// The settings, if the model is FC-GAGA.
    pub fn fc_gaga(&self) -> Option<&Architecture> {
        match self {
            Self::FcGaga(architecture) => Some(architecture),
            Self::Other(_) => None,
        }
    }

    /// Whether these are a starter's settings.
    pub fn is_of_starter(&self) -> bool {
        self.fc_gaga().is_some_and(Architecture::is_of_starter)
    }

    /// As [`Network::name`].
    pub fn name(&self) -> &'static str {
        self.network().name()
    }

    /// As [`Network::bands`].
    pub fn bands(&self) -> usize {
        self.network().bands()
    }

    /// As [`Network::parameters`].
    pub fn parameters(&self, signature: &Signature, fitted: &Arrays) -> Vec<Parameter> {
        self.network().parameters(signature, fitted)
    }

    /// Checks that the trainer and the file formats can hold this model.
    pub fn check(&self, signature: &Signature) -> Result<(), Error> {
        check_signature(signature)?;
        self.network().check(signature)?;
        if signature.lags != self.network().lags(signature) {
            return Err(Error::Invalid(
                "`lags` does not follow from the model's settings",
            ));
        }
        check_weights(&self.parameters(signature, &Arrays::new()))
    }

    /// Untrained tensors, with all that [`Network::fit`] measures.
    pub fn untrained(&self, period: &Period, seed: u32) -> Result<Arrays, Error> {
        let signature = period.signature();
        self.check(signature)?;
        let mut fitted = self.network().fit(period)?;
        fitted.retain(|_, array| !array.values.is_empty());
        let mut arrays = draw(self.parameters(signature, &fitted), seed);
        arrays.extend(fitted);
        self.network().start(signature, &mut arrays);
        Ok(arrays)
    }
}

impl<'de> Deserialize<'de> for Design {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        // An untagged enum would hide which setting is wrong.
        let table = serde_json::Value::deserialize(source)?;
        let found = match table.get("kind") {
            Some(_) => Other::deserialize(table).map(Self::Other),
            None => Architecture::deserialize(table).map(Self::FcGaga),
        };
        found.map_err(D::Error::custom)
    }
}

impl From<Architecture> for Design {
    fn from(architecture: Architecture) -> Self {
        Self::FcGaga(architecture)
    }
}

impl From<Other> for Design {
    fn from(other: Other) -> Self {
        Self::Other(other)
    }
}
