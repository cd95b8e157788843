using System.Text;

namespace OrleansOverlay.Lab.Files;

/// <summary>A user's file as text, however it was packed and encoded. It can be read many times, so it can be checked before use.</summary>
public sealed class UserFile
{
    private const int LongestQuoted = 60;

    private readonly Func<Stream> open;
    private readonly Encoding encoding;
    private readonly List<string> notes = [];

    private UserFile(string name, Func<Stream> open, ReadOptions? options)
    {
        (Name, Options) = (name, options ?? new ReadOptions());
        this.open = Packing.Unpack(this, open);
        encoding = Encodings.Detect(this, this.open);
    }

    /// <summary>What errors call the file.</summary>
    public string Name { get; }

    /// <summary>What the user has said about how to read it.</summary>
    public ReadOptions Options { get; }

    /// <summary>What the readers assumed, which the user should be told.</summary>
    public IReadOnlyList<string> Notes => notes;

    /// <summary>Opens a file or a pipe, which may be gzip.</summary>
    /// <param name="path"><c>-</c> for standard input.</param>
    /// <exception cref="OverlayException">It cannot be read, is past a limit, or is not text in a known encoding.</exception>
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
    /// <exception cref="OverlayException">It is past a limit, or is not text in a known encoding.</exception>
    public static UserFile From(Stream stream, string name, ReadOptions? options = null)
    {
        var bytes = Packing.Buffer(stream, name);
        return new UserFile(name, () => new MemoryStream(bytes.GetBuffer(), 0, (int)bytes.Length, writable: false), options);
    }

    /// <summary>A cell as an error shows it.</summary>
    internal static string Quote(string? text) => $"'{Shorten(text ?? "", LongestQuoted)}'";

    internal static string Shorten(string text, int longest = 200) =>
        (text.Length > longest ? $"{text[..longest]}…" : text).ReplaceLineEndings(" ");

    internal TextReader OpenText() => new StreamReader(open(), encoding, detectEncodingFromByteOrderMarks: true, bufferSize: 1 << 14);

    internal OverlayException Error(string cause, Refusal refusal = Refusal.BadInput) => new(refusal, $"{Name}: {cause}");

    internal OverlayException Error(int line, string cause, Refusal refusal = Refusal.BadInput) =>
        new(refusal, $"{Name} line {line}: {cause}");

    internal OverlayException TooLong(int line, string what) =>
        Error(line, $"{what} is longer than the limit of {FileLimits.MaxLineLength >> 20} Mi characters", Refusal.TooLarge);

    internal void Note(string assumption)
    {
        if (!notes.Contains($"{Name}: {assumption}"))
        {
            notes.Add($"{Name}: {assumption}");
        }
    }

    /// <summary>Refuses a cell that cannot be a node's id.</summary>
    internal string NodeName(int line, string? cell)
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

    /// <summary>The start of the first line that is neither blank nor a comment, which tells the formats apart.</summary>
    internal string Opening()
    {
        const int Enough = 200;
        using var text = OpenText();
        var line = new StringBuilder();
        for (var letter = text.Read(); ; letter = text.Read())
        {
            if (letter is '\r' or '\n' or -1 || (line.Length == Enough && !Lines.IsComment(line.ToString())))
            {
                if (letter < 0 || (line.Length > 0 && !Lines.IsComment(line.ToString())))
                {
                    return line.ToString();
                }

                line.Clear();
            }
            else if (line.Length <= Enough && (line.Length > 0 || !char.IsWhiteSpace((char)letter)))
            {
                line.Append((char)letter);
            }
        }
    }

    // A spreadsheet keeps its file open for writing.
    private static FileStream Shared(string path) => new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
}
