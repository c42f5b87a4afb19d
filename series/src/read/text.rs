//! From a file's bytes to UTF-8.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::bufread::MultiGzDecoder;

const MAX_LINE_BYTES: usize = 4 << 20;

/// Unpacks gzip, and follows a byte-order mark. Both are told by content, not by name.
pub(super) fn decode<'a>(source: impl Read + 'a) -> io::Result<impl Read + 'a> {
    let mut source = BufReader::with_capacity(1 << 16, source);
    let gzipped = source.fill_buf()?.starts_with(&[0x1f, 0x8b]);
    let bytes: Box<dyn Read> = if gzipped { Box::new(Gzip(MultiGzDecoder::new(source))) } else { Box::new(source) };
    let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
    Ok(Lines { text, length: 0, after_return: false })
}

/// Says what a decoder's error means for the user.
struct Gzip<R>(R);

impl<R: Read> Read for Gzip<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let explain = |error| io::Error::other(format!("the gzip data is cut or damaged ({error}); copy it again"));
        self.0.read(buffer).map_err(explain)
    }
}

/// Ends every line, the last one too, with a lone line feed, so that lines can be counted. Fails on
/// an endless line before it fills the memory.
struct Lines<R> {
    text: R,
    /// Bytes since the last line end.
    length: usize,
    /// Whether the last byte read was a carriage return.
    after_return: bool,
}

impl<R: Read> Read for Lines<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        while count == 0 && !buffer.is_empty() {
            count = match self.text.read(buffer)? {
                0 if self.length == 0 => return Ok(0),
                0 => (&b"\n"[..]).read(buffer)?,
                read if self.after_return || buffer[..read].contains(&b'\r') => self.unify_ends(&mut buffer[..read]),
                read => read,
            };
        }
        self.length = buffer[..count].iter().rev().position(|&byte| byte == b'\n').unwrap_or(self.length + count);
        if self.length > MAX_LINE_BYTES {
            return Err(io::Error::other("a line is longer than the limit of 4 MiB; is this a CSV file?"));
        }
        Ok(count)
    }
}

impl<R> Lines<R> {
    /// Turns CR and CR LF into LF in place, and returns the new length.
    fn unify_ends(&mut self, bytes: &mut [u8]) -> usize {
        let mut kept = 0;
        for at in 0..bytes.len() {
            let byte = bytes[at];
            bytes[kept] = if byte == b'\r' { b'\n' } else { byte };
            kept += usize::from(!(self.after_return && byte == b'\n'));
            self.after_return = byte == b'\r';
        }
        kept
    }
}
