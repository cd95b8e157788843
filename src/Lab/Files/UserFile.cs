using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <summary>A user's file as text. It can be read many times, so it can be checked before it is used.</summary>
internal sealed partial class UserFile
{
    /// <summary>A noncharacter, which stands for bytes that are not in the encoding. No accepted file has one.</summary>
    public const char Undecodable = '\uffff';

    private const int LongestQuoted = 60;

    private static readonly (byte[] Magic, string Advice)[] Unreadable =
    [
        ([0x50, 0x4b, 3, 4], "it is a zip archive or a workbook; unpack it, or save the sheet as CSV"),
        ([0xd0, 0xcf, 0x11, 0xe0], "it is an Excel workbook; save the sheet as CSV"),
        ([0xfd, 0x37, 0x7a, 0x58], "it is packed with xz; unpack it, or use gzip"),
        ([0x28, 0xb5, 0x2f, 0xfd], "it is packed with zstd; unpack it, or use gzip"),
        ([.. "BZh91AY"u8], "it is packed with bzip2; unpack it, or use gzip"),
    ];

    private readonly Func<Stream> open;
    private readonly Encoding encoding;
    private readonly List<string> notes = [];
    private long length;

    private UserFile(string name, Func<Stream> bytes, ReadOptions? options)
    {
        (Name, Options) = (name, options ?? new ReadOptions());
        encoding = EncodingNamed(Options.Encoding ?? "utf-8");
        open = IsGzip(bytes) ? () => new GZipStream(bytes(), CompressionMode.Decompress) : bytes;
        try
        {
            CheckText();
        }
        catch (InvalidDataException)
        {
            throw Error("the gzip data is damaged or cut short; fetch or pack the file again");
        }

        Opening = ReadLines().Select(line => line.Trim()).FirstOrDefault(line => line != "" && !Lines.IsComment(line), "");
    }

    /// <summary>What errors call the file.</summary>
    public string Name { get; }

    public ReadOptions Options { get; }

    /// <summary>What the readers assumed, which the user should be told.</summary>
    public IReadOnlyList<string> Notes => notes;

    /// <summary>The first line that is neither blank nor a comment, which tells the formats apart.</summary>
    public string Opening { get; }

    /// <summary>The number of the first line that is too long for a table.</summary>
    public int? LongLine { get; private set; }

    /// <param name="path">A file, a pipe, or <c>-</c> for standard input.</param>
    public static UserFile Open(string path, ReadOptions? options = null)
    {
        if (path != "-" && !File.Exists(path))
        {
            throw OverlayException.BadInput(
                Directory.Exists(path) ? $"'{path}' is a folder; name a file in it" : $"there is no file '{path}'");
        }

        using var stream = path == "-" ? Console.OpenStandardInput() : Shared(path);
        return path != "-" && stream.CanSeek
            ? new UserFile(path, () => Shared(path), options)
            : From(stream, path == "-" ? "standard input" : path, options);
    }

    /// <summary>Reads a stream to its end, into memory.</summary>
    public static UserFile From(Stream stream, string name, ReadOptions? options = null)
    {
        var (bytes, block) = (new MemoryStream(), new byte[1 << 16]);
        while (stream.Read(block) is > 0 and var count)
        {
            if (bytes.Length + count > FileLimits.MaxPipedBytes)
            {
                throw new OverlayException(Refusal.TooLarge, $"{name}: piped input is limited to 1 GiB; use a file");
            }

            bytes.Write(block, 0, count);
        }

        return new UserFile(name, () => new MemoryStream(bytes.GetBuffer(), 0, (int)bytes.Length), options);
    }

    /// <summary>A cell as an error shows it.</summary>
    public static string Quote(string? text) => $"'{Shorten(text ?? "", LongestQuoted)}'";

    public static string Shorten(string text, int longest = 200) =>
        (text.Length > longest ? $"{text[..longest]}…" : text).ReplaceLineEndings(" ");

    public TextReader OpenText() => new StreamReader(open(), encoding, detectEncodingFromByteOrderMarks: true, 1 << 14);

    public IEnumerable<string> ReadLines()
    {
        using var text = OpenText();
        while (text.ReadLine() is { } line)
        {
            // Files that were joined have a byte-order mark each.
            yield return line.TrimStart('\ufeff');
        }
    }

    /// <summary>The whole text, with a line feed between its lines.</summary>
    public string ReadDocument(Func<string, string>? edit = null) => length <= FileLimits.MaxDocumentLength
        ? string.Join('\n', ReadLines().Select(edit ?? (line => line)))
        : throw Error($"a document is limited to {FileLimits.MaxDocumentLength >> 20} Mi characters", Refusal.TooLarge);

    public OverlayException Error(string cause, Refusal refusal = Refusal.BadInput) => new(refusal, $"{Name}: {cause}");

    public OverlayException Error(int line, string cause, Refusal refusal = Refusal.BadInput) =>
        new(refusal, $"{Name} line {line}: {cause}");

    public OverlayException TooLong(int line, string what, int limit = FileLimits.MaxLineLength) =>
        Error(line, $"{what} is longer than the limit of {limit >> 20} Mi characters", Refusal.TooLarge);

    public void Note(string assumption)
    {
        if (!notes.Contains($"{Name}: {assumption}"))
        {
            notes.Add($"{Name}: {assumption}");
        }
    }

    /// <summary>Refuses a cell that cannot be a node's id.</summary>
    public string NodeName(int line, string? cell)
    {
        try
        {
            Roster.CheckName(cell ??= "");
        }
        catch (OverlayException error)
        {
            throw Error(line, error.Message, error.Refusal);
        }

        return Lines.SpreadsheetError().IsMatch(cell) ? throw Error(line, $"{Quote(cell)} is a spreadsheet's error, not a node") : cell;
    }

    /// <summary>Ids are compared exactly, so two that a person would take for one get a note.</summary>
    public void NoteLookalikes(IEnumerable<string> nodes)
    {
        var byLook = new Dictionary<string, string>(StringComparer.OrdinalIgnoreCase);
        foreach (var node in nodes)
        {
            var look = (node.EndsWith(".0", StringComparison.Ordinal) ? node[..^1] : node).TrimEnd('.');
            look = Accented().Replace(look, "\u00e9");
            look = FullWidth().Replace(look, letter => $"{(char)(letter.Value[0] - '\uff01' + '!')}");
            if (!byLook.TryAdd(look, node))
            {
                Note($"{Quote(byLook[look])} and {Quote(node)} look alike, but are spelled differently and so are two nodes");
                return;
            }
        }
    }

    /// <summary>A Latin letter with an accent, as one character or, as macOS writes it, as two.</summary>
    [GeneratedRegex(@"[A-Za-z][\u0300-\u036f]+|[\u00c0-\u024f]")]
    private static partial Regex Accented();

    /// <summary>ASCII as East Asian keyboards type it.</summary>
    [GeneratedRegex(@"[\uff01-\uff5e]")]
    private static partial Regex FullWidth();

    // A spreadsheet keeps its file open for writing.
    private static FileStream Shared(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);

    private static Encoding EncodingNamed(string name)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            var marking = new DecoderReplacementFallback($"{Undecodable}");
            return Encoding.GetEncoding(name, EncoderFallback.ExceptionFallback, marking);
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw OverlayException.BadInput($"'{name}' is not an encoding; use a name such as utf-8 or windows-1251");
        }
    }

    private bool IsGzip(Func<Stream> bytes)
    {
        using var stream = bytes();
        var head = new byte[8];
        stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false);
        var advice = Array.Find(Unreadable, format => head.StartsWith(format.Magic)).Advice;
        return advice is null ? head is [0x1f, 0x8b, ..] : throw Error(advice);
    }

    /// <summary>Reads the file once within the limits, so that no later reading can fail or run out of memory.</summary>
    private void CheckText()
    {
        using var text = OpenText();
        var (line, width) = (1, 0);
        for (int letter; (letter = text.Read()) >= 0; length++)
        {
            if (letter is '\0' or Undecodable)
            {
                var likely = letter == '\0' ? "utf-16" : "windows-1252";
                throw Error(line, $"this is not {encoding.WebName} text; name its encoding, as in --encoding {likely}");
            }

            var endsLine = letter == '\n' || (letter == '\r' && text.Peek() != '\n');
            (line, width) = endsLine ? (line + 1, 0) : (line, width + 1);
            LongLine ??= width > FileLimits.MaxLineLength ? line : null;
            if (width > FileLimits.MaxDocumentLength)
            {
                throw TooLong(line, "the line", FileLimits.MaxDocumentLength);
            }

            if (line > FileLimits.MaxLines)
            {
                throw Error($"it has more than the limit of {FileLimits.MaxLines:#,0} lines", Refusal.TooLarge);
            }
        }
    }
}
