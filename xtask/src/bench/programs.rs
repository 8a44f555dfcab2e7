//! The programs that are measured, and where their sources are.

use crate::{crates, root};
use anyhow::Result;
use clap::ValueEnum;
use std::fs;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Suite {
    /// Lua, bzip2, zlib, LZ4 and SQLite
    Programs,
    /// The thirteen benchmarks of Chow's thesis
    Kernels,
}

/// Each has a driver named after it in its suite's directory, whose one argument scales its work.
#[derive(Clone, Copy)]
pub struct Program {
    pub name: &'static str,
    pub suite: Suite,
    /// The scale at which it is timed.
    pub scale: u32,
    library: Option<Library>,
}

/// C sources in a crate.
#[derive(Clone, Copy, Hash)]
struct Library {
    package: &'static str,
    version: &'static str,
    directory: &'static str,
    /// The names of its C files, without `.c`.
    files: &'static str,
    defines: &'static [&'static str],
}

const LUA: Library = Library {
    package: "lua-src",
    version: "551.1.1",
    directory: "lua-5.4.9",
    files: "lapi lauxlib lbaselib lcode lcorolib lctype ldblib ldebug ldo ldump lfunc lgc linit \
        liolib llex lmathlib lmem loadlib lobject lopcodes loslib lparser lstate lstring lstrlib \
        ltable ltablib ltm lundump lutf8lib lvm lzio",
    // A fixed seed makes every run do the same work.
    defines: &["-DLUA_USE_POSIX", "-Dluai_makeseed(L)=0"],
};

const BZIP2: Library = Library {
    package: "bzip2-sys",
    version: "0.1.13",
    directory: "bzip2-1.0.8",
    files: "blocksort bzlib compress crctable decompress huffman randtable",
    defines: &[],
};

const ZLIB: Library = Library {
    package: "libz-sys",
    version: "1.1.33",
    directory: "src/zlib",
    files: "adler32 compress crc32 deflate inffast inflate inftrees trees uncompr zutil",
    defines: &[],
};

const LZ4: Library = Library {
    package: "lz4-sys",
    version: "1.11.1",
    directory: "liblz4/lib",
    files: "lz4 lz4frame lz4hc xxhash",
    defines: &[],
};

const SQLITE: Library = Library {
    package: "libsqlite3-sys",
    version: "0.41.0",
    directory: "sqlite3",
    files: "sqlite3",
    defines: &[],
};

const fn program(name: &'static str, scale: u32, library: Library) -> Program {
    Program { name, suite: Suite::Programs, scale, library: Some(library) }
}

const fn kernel(name: &'static str, scale: u32) -> Program {
    Program { name, suite: Suite::Kernels, scale, library: None }
}

pub const ALL: [Program; 18] = [
    program("lua", 100, LUA),
    program("bzip2", 100, BZIP2),
    program("zlib", 100, ZLIB),
    program("lz4", 100, LZ4),
    program("sqlite", 100, SQLITE),
    kernel("perm", 4000),
    kernel("tower", 6000),
    kernel("queen", 8000),
    kernel("intmm", 6000),
    kernel("mm", 5000),
    kernel("puzzle", 1400),
    kernel("quick", 2000),
    kernel("bubble", 1500),
    kernel("tree", 1500),
    kernel("fft", 12000),
    kernel("sieve", 6000),
    kernel("quick2", 2000),
    kernel("inverse", 4000),
];

/// What a compiler is given to build a program, and what the program is given to run.
pub struct Sources {
    pub files: Vec<PathBuf>,
    pub flags: Vec<String>,
    /// A script that the driver takes after the scale.
    pub script: Option<PathBuf>,
    /// Changes whenever the built program would.
    pub fingerprint: u64,
}

impl Program {
    pub fn sources(&self) -> Result<Sources> {
        let (directory, headers) = match self.suite {
            Suite::Programs => (root().join("xtask/programs"), &["corpus.h"][..]),
            Suite::Kernels => (root().join("xtask/kernels"), &["kernel.h", "product.h"][..]),
        };
        let driver = directory.join(format!("{}.c", self.name));
        let mut hasher = DefaultHasher::new();
        (self.library, fs::read(&driver)?).hash(&mut hasher);
        for header in headers {
            fs::read(directory.join(header))?.hash(&mut hasher);
        }
        let script = Some(driver.with_extension("lua")).filter(|script| script.exists());
        let (mut files, mut flags) = (vec![driver], Vec::new());
        if let Some(library) = self.library {
            let directory =
                crates::fetch(library.package, library.version)?.join(library.directory);
            files.extend(library.files.split(' ').map(|file| directory.join(format!("{file}.c"))));
            flags.push(format!("-I{}", directory.display()));
            flags.extend(library.defines.iter().map(|&define| define.to_owned()));
        }
        Ok(Sources { files, flags, script, fingerprint: hasher.finish() })
    }
}
