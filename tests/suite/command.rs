//! Runs the `weir` command in a scratch folder.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub(crate) fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files below `folder` of the project, by name.
pub(crate) fn files_in(folder: &str) -> Vec<PathBuf> {
    let entries = walkdir::WalkDir::new(root().join(folder)).sort_by_file_name().into_iter();
    let files: Vec<_> =
        entries.map(|entry| entry.unwrap().into_path()).filter(|path| path.is_file()).collect();
    assert!(!files.is_empty(), "{folder} is empty");
    files
}

/// `pattern` for each number below `count`, which stands in for its `#`.
pub(crate) fn repeated(count: usize, pattern: &str) -> String {
    (0..count).map(|k| pattern.replace('#', &k.to_string())).collect()
}

/// The words that start `weir`. `WEIR_RUNNER` names an emulator, for tests of another platform.
fn weir_words() -> Vec<String> {
    let runner = std::env::var("WEIR_RUNNER").ok();
    runner.into_iter().chain([env!("CARGO_BIN_EXE_weir").to_owned()]).collect()
}

#[cfg(unix)]
fn naming_weir(script: &str) -> String {
    script.replace("$WEIR", &shlex::try_join(weir_words().iter().map(String::as_str)).unwrap())
}

#[derive(Debug, PartialEq)]
pub(crate) struct Outcome {
    pub(crate) status: i32,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Outcome {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome {
            status: output.status.code().expect("no signal"),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Outcome {
    /// The output of a run that must have succeeded.
    #[track_caller]
    pub(crate) fn ok(self) -> String {
        assert_eq!(self.status, 0, "{}{}", self.stdout, self.stderr);
        self.stdout
    }

    #[track_caller]
    pub(crate) fn json(self) -> serde_json::Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    /// The peak memory of a run with `--timings`.
    #[cfg(target_os = "linux")]
    #[track_caller]
    pub(crate) fn peak_mebibytes(&self) -> f64 {
        let (_, rest) = self.stderr.split_once("peak memory: ").expect(&self.stderr);
        rest.split(' ').next().unwrap().parse().unwrap()
    }

    #[track_caller]
    pub(crate) fn fails(&self, status: i32, mentions: &[&str]) {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        for text in mentions {
            assert!(
                self.stderr.contains(text) || self.stdout.contains(text),
                "no {text:?} in\n{}{}",
                self.stdout,
                self.stderr
            );
        }
    }
}

/// A folder with a copy of `examples`.
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub(crate) fn new() -> Scratch {
        let scratch = Scratch(tempfile::tempdir().unwrap());
        for path in files_in("examples") {
            scratch.write(
                path.strip_prefix(root()).unwrap().to_str().unwrap(),
                std::fs::read(&path).unwrap(),
            );
        }
        scratch
    }

    pub(crate) fn with(name: &str, content: impl AsRef<[u8]>) -> Scratch {
        let scratch = Scratch::new();
        scratch.write(name, content);
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The command with the words of `line`, which are split as a shell would.
    pub(crate) fn command(&self, line: &str) -> Command {
        let words = weir_words();
        let mut command = Command::new(&words[0]);
        command.current_dir(self.0.path()).args(&words[1..]).args(shlex::split(line).unwrap());
        command
    }

    pub(crate) fn weir(&self, line: &str) -> Outcome {
        self.command(line).output().unwrap().into()
    }

    /// A shell that runs `script`, in which `$WEIR` stands for the command.
    #[cfg(unix)]
    pub(crate) fn script(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        command.current_dir(self.0.path()).arg("-c").arg(naming_weir(script));
        command
    }

    /// Writes a pass, and gives the option that runs it. `$WEIR` stands for the command.
    #[cfg(unix)]
    pub(crate) fn pass(&self, name: &str, script: &str) -> String {
        self.write(name, naming_weir(script));
        format!("--with 'sh {name}'")
    }

    /// A pass that edits the text form of its Bril with `sed`.
    #[cfg(unix)]
    pub(crate) fn edit(&self, name: &str, edit: &str) -> String {
        self.pass(name, &format!("$WEIR convert | sed -E '{edit}' | $WEIR convert"))
    }

    #[cfg(unix)]
    pub(crate) fn shell(&self, script: &str) -> Outcome {
        self.script(script).output().unwrap().into()
    }

    pub(crate) fn piped(&self, line: &str, input: &str) -> Outcome {
        self.write("stdin", input);
        self.command(line)
            .stdin(std::fs::File::open(self.path("stdin")).unwrap())
            .output()
            .unwrap()
            .into()
    }
}
