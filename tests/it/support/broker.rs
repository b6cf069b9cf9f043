use std::net::{TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering};

use tempfile::TempDir;

use super::{Process, in_checkout, until};

pub static SERVER: LazyLock<String> = LazyLock::new(|| {
    let found = Command::new(in_checkout("scripts/nats-server.sh")).stderr(Stdio::inherit()).output().unwrap();
    assert!(found.status.success(), "there is no nats-server to test against");
    String::from_utf8(found.stdout).unwrap().trim().to_owned()
});

/// From below the range that the system hands out, so it stays free while its server is down.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> =
        LazyLock::new(|| AtomicU16::new(12_000 + (std::process::id() % 90) as u16 * 200));
    std::iter::repeat_with(|| NEXT.fetch_add(1, Ordering::Relaxed))
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .unwrap()
}

pub struct Broker {
    pub port: u16,
    pub process: Option<Process>,
    pub variables: Vec<(&'static str, String)>,
    folder: TempDir,
}

impl Broker {
    pub async fn start() -> Self {
        Self::start_with("").await
    }

    pub async fn start_with(settings: &str) -> Self {
        let mut broker = Self::stopped(settings);
        broker.restart().await;
        broker
    }

    pub fn stopped(settings: &str) -> Self {
        let (port, folder) = (free_port(), TempDir::new().unwrap());
        let own = "listen: $NATS_LISTEN\njetstream { store_dir: $NATS_STORE }\n";
        let settings = if settings.contains("$NATS_LISTEN") { settings.to_owned() } else { format!("{own}{settings}") };
        std::fs::write(folder.path().join("nats.conf"), settings).unwrap();
        let store = format!("{:?}", folder.path().join("store"));
        Self {
            port,
            process: None,
            variables: vec![("NATS_LISTEN", format!("\"127.0.0.1:{port}\"")), ("NATS_STORE", store)],
            folder,
        }
    }

    /// It holds from the next start.
    pub fn configure(&self, settings: &str) {
        std::fs::write(self.folder.path().join("nats.conf"), settings).unwrap();
    }

    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port)
    }

    pub async fn restart(&mut self) {
        self.process = None;
        let mut command = Command::new(&*SERVER);
        command
            .args(["--config", "nats.conf", "--log", "log"])
            .current_dir(self.folder.path())
            .envs(self.variables.clone());
        let process = self.process.insert(Process(command.spawn().unwrap()));
        until("the broker to listen", async || {
            assert!(
                process.0.try_wait().unwrap().is_none(),
                "{:?}",
                std::fs::read_to_string(self.folder.path().join("log"))
            );
            TcpStream::connect(("127.0.0.1", self.port)).ok()
        })
        .await;
    }

    /// Stops the broker, copies its store as an operator would, and starts it again.
    pub async fn copy_store(&mut self) -> TempDir {
        let mut process = self.process.take().unwrap();
        process.signal(rustix::process::Signal::INT);
        process.exit_code().await;
        let copy = TempDir::new().unwrap();
        copy_store(&self.folder, &copy);
        self.restart().await;
        copy
    }

    pub async fn restart_from(&mut self, copy: &TempDir) {
        self.process = None;
        std::fs::remove_dir_all(self.folder.path().join("store")).unwrap();
        copy_store(copy, &self.folder);
        self.restart().await;
    }

    pub async fn restart_empty(&mut self) {
        self.process = None;
        std::fs::remove_dir_all(self.folder.path().join("store")).unwrap();
        self.restart().await;
    }
}

fn copy_store(from: &TempDir, to: &TempDir) {
    assert!(Command::new("cp").arg("-R").arg(from.path().join("store")).arg(to.path()).status().unwrap().success());
}
