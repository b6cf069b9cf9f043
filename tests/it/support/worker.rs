use std::process::Stdio;

use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

use super::{Process, Ran, dynamix, run, until};

const QUICK: &str = "[planning]\nplan_deadline = '300ms'\nreplan_deadline = '300ms'\nthreads = 1\n";

/// A folder with a configuration and a problem file.
pub struct Site {
    folder: TempDir,
    pub config: String,
    pub variables: Vec<(&'static str, String)>,
}

impl Site {
    /// The fleet `district`. `more` continues its table.
    pub fn new(url: &str, problem: &Value, more: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let site =
            Self { config: folder.path().join("dynamix.toml").display().to_string(), folder, variables: Vec::new() };
        site.write("district.json", problem.to_string());
        let fleet = "[[fleet]]\nid = 'district'\nproblem = 'district.json'\n";
        site.write(
            "dynamix.toml",
            format!("[nats]\nurl = '{url}'\nlease = '2s'\n[http]\nlisten = '127.0.0.1:0'\n{QUICK}{fleet}{more}"),
        );
        site
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        let path = self.folder.path().join(name);
        std::fs::write(&path, content).unwrap();
        path.display().to_string()
    }

    pub fn run(&self, arguments: &[&str]) -> Ran {
        run(&[arguments, &["--config", &self.config]].concat())
    }

    pub fn spawn(&self) -> Worker {
        let (log, mut command) = (NamedTempFile::new().unwrap(), dynamix());
        command
            .args(["run", "--config", &self.config])
            .envs(self.variables.clone())
            .stdout(Stdio::null())
            .stderr(log.reopen().unwrap());
        Worker { process: Process(command.spawn().unwrap()), log }
    }

    pub async fn start(&self) -> Worker {
        let worker = self.spawn();
        worker.until_ready().await;
        worker
    }
}

pub struct Worker {
    pub process: Process,
    log: NamedTempFile,
}

impl Worker {
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.log.path()).unwrap()
    }

    /// The lines of the log that are warnings or errors.
    pub fn warnings(&self) -> String {
        let is_warning =
            |line: &&str| ["WARN", "ERROR"].iter().any(|level| line.contains(&format!(r#""level":"{level}""#)));
        self.log().lines().filter(is_warning).collect::<Vec<_>>().join("\n")
    }

    pub async fn url(&self) -> String {
        let address = |line: &str| Some(serde_json::from_str::<Value>(line).ok()?["address"].as_str()?.to_owned());
        format!("http://{}", until("the worker to listen", async || self.log().lines().find_map(address)).await)
    }

    /// With a body, it is a POST.
    pub async fn request(&self, path: &str, headers: &[(&str, &str)], body: Option<&str>) -> (u16, String) {
        let mut request = ureq::http::Request::builder()
            .method(if body.is_some() { "POST" } else { "GET" })
            .uri(self.url().await + path);
        for &(name, value) in headers.iter().chain(&[("content-type", "application/json")]) {
            request = request.header(name, value);
        }
        let request = request.body(body.unwrap_or_default().to_owned()).unwrap();
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None).build().new_agent();
        let mut response = tokio::task::spawn_blocking(move || agent.run(request)).await.unwrap().unwrap();
        (response.status().as_u16(), response.body_mut().read_to_string().unwrap())
    }

    pub async fn until_logged(&self, words: &str) {
        until(words, async || self.log().contains(words).then_some(())).await;
    }

    pub async fn stop(mut self) {
        self.process.signal(rustix::process::Signal::TERM);
        assert_eq!(self.process.exit_code().await, Some(0));
    }

    pub async fn until_ready(&self) {
        until("readiness", async || (self.request("/readyz", &[], None).await.0 == 200).then_some(())).await;
    }

    pub async fn until_unready_for(&self, trouble: &str) {
        until(trouble, async || {
            matches!(self.request("/readyz", &[], None).await, (503, why) if why.contains(trouble)).then_some(())
        })
        .await;
    }

    /// The sum of the series that start with `name`.
    pub async fn metric(&self, name: &str) -> f64 {
        let (_, page) = self.request("/metrics", &[], None).await;
        page.lines()
            .filter(|line| line.starts_with(name))
            .map(|line| line.rsplit(' ').next().unwrap().parse::<f64>().unwrap())
            .sum()
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            eprintln!("The worker's log ends:\n{}", &log[log.floor_char_boundary(log.len().saturating_sub(2500))..]);
        }
    }
}
