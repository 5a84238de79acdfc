use sqlx::{AssertSqlSafe, Connection, PgConnection, SqliteConnection};
use tempfile::TempDir;

use super::{Folder, keelson};

/// A new, empty database.
pub(crate) struct Database {
    pub(crate) url: String,
    /// The server and the name of a PostgreSQL database to drop.
    created: Option<(String, String)>,
    _folder: TempDir,
}

impl Database {
    pub(crate) fn new() -> Self {
        let folder = TempDir::new().unwrap();
        let Ok(server) = std::env::var("KEELSON_TEST_POSTGRES") else {
            return Self {
                url: format!("sqlite://{}", folder.path().join("keelson.db").display()),
                created: None,
                _folder: folder,
            };
        };
        let name = format!("keelson_{}", uuid::Uuid::now_v7().simple());
        execute(&server, &format!("CREATE DATABASE {name}")).unwrap();
        Self {
            url: format!("{}/{name}", server.rsplit_once('/').unwrap().0),
            created: Some((server, name)),
            _folder: folder,
        }
    }

    pub(crate) fn is_postgres(&self) -> bool {
        self.created.is_some()
    }

    /// The host and port of a PostgreSQL database.
    #[cfg(unix)]
    pub(crate) fn address(&self) -> &str {
        self.url.split_once('@').unwrap().1.split_once('/').unwrap().0
    }

    /// Runs a command on it, which must succeed. Returns its output.
    #[track_caller]
    pub(crate) fn run(&self, words: &str) -> String {
        Folder::new().run(&format!("{words} --database {}", self.url), 0)
    }

    /// Returns the rows changed.
    pub(crate) fn execute(&self, sql: &str) -> sqlx::Result<u64> {
        execute(&self.url, sql)
    }

    pub(crate) fn create_key(&self, role: &str) -> String {
        let output = keelson()
            .args([
                "keys",
                "create",
                "--database",
                &self.url,
                "--role",
                role,
                "--name",
                &format!("the {role}"),
            ])
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap().trim().to_owned()
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        if let Some((server, name)) = &self.created {
            _ = execute(server, &format!("DROP DATABASE {name} WITH (FORCE)"));
        }
    }
}

fn execute(url: &str, sql: &str) -> sqlx::Result<u64> {
    let statements = sqlx::raw_sql(AssertSqlSafe(sql));
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        Ok(match url.starts_with("postgres") {
            true => statements.execute(&mut PgConnection::connect(url).await?).await?.rows_affected(),
            false => statements.execute(&mut SqliteConnection::connect(url).await?).await?.rows_affected(),
        })
    })
}
