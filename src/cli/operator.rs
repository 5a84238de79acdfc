//! What the commands that change a database share.

use super::DEFAULT_DATABASE;
use crate::error::Result;
use crate::store::audit::Actor;
use crate::store::{Connections, Db};

#[derive(clap::Args)]
pub(super) struct Operator {
    /// postgres://... or sqlite://...
    #[arg(long, global = true, env = "KEELSON_DATABASE", hide_env_values = true, value_name = "URL", default_value = DEFAULT_DATABASE)]
    database: String,
    /// Who is doing this, for the audit log. The default is your login
    #[arg(long, global = true, env = "KEELSON_BY", value_name = "NAME")]
    by: Option<String>,
}

impl Operator {
    pub(super) async fn open(&self) -> Result<Db> {
        Ok(Db::open(&self.database, Connections::OF_A_COMMAND).await?)
    }

    pub(super) fn actor(&self) -> Actor {
        Actor::of_command_line(self.by.as_deref())
    }
}
