using System.Text;
using System.Text.RegularExpressions;

namespace OrleansOverlay.Lab.Files;

/// <summary>Decides a file's encoding from all of its bytes, so that decoding it later cannot fail.</summary>
internal static partial class Encodings
{
    private const string Advice = "name its encoding with --encoding, or save it as UTF-8";

    /// <summary>UTF-32 comes before UTF-16, whose mark starts its own.</summary>
    private static readonly Encoding[] Marked = [Encoding.UTF8, Encoding.UTF32, Encoding.Unicode, Encoding.BigEndianUnicode];

    public static Encoding Detect(UserFile file, Func<Stream> open)
    {
        var head = new byte[4096];
        using (var stream = open())
        {
            head = head[..stream.ReadAtLeast(head, head.Length, throwOnEndOfStream: false)];
        }

        var named = file.Options.Encoding is { } name
            ? Named(name) ?? throw OverlayException.BadInput($"'{name}' is not an encoding; use a name such as utf-8 or windows-1251")
            : null;
        var known = Array.Find(Marked, encoding => head.AsSpan().StartsWith(encoding.Preamble)) ?? named ?? BareUtf16(head)
            ?? Declared(head);
        if (FirstFault(file, open, known ?? Encoding.UTF8) is not { } line)
        {
            return known ?? Encoding.UTF8;
        }

        if (known is not null || !LooksWestern(file, open))
        {
            throw file.Error(line, $"this is not {(known is null ? "UTF-8 or Windows-1252" : known.WebName)} text; {Advice}");
        }

        file.Note($"line {line} is not UTF-8, so the file was read as Windows-1252; --encoding names another");
        return Named("windows-1252")!;
    }

    private static Encoding? Named(string name) =>
        CodePagesEncodingProvider.Instance.GetEncoding(name)
        ?? Encoding.GetEncodings().Select(info => info.GetEncoding()).FirstOrDefault(
            encoding => Column.Fold(encoding.WebName) == Column.Fold(name) switch
            {
                "latin1" => "iso88591",
                "utf16le" => "utf16",
                "ascii" => "usascii",
                var folded => folded,
            });

    /// <summary>Digits, separators and line ends put zeros on one side of UTF-16's byte pairs.</summary>
    private static Encoding? BareUtf16(byte[] head)
    {
        var even = head.Where((value, at) => value == 0 && at % 2 == 0).Count();
        var odd = head.AsSpan().Count((byte)0) - even;
        return 32 * (even + odd) < head.Length || even + odd < 2 ? null
            : odd > 4 * even ? Encoding.Unicode
            : even > 4 * odd ? Encoding.BigEndianUnicode
            : null;
    }

    // A declaration that could be read as ASCII is wrong if it says UTF-16, as those of .NET's StringWriter do.
    private static Encoding? Declared(byte[] head) =>
        XmlDeclaration().Match(Encoding.Latin1.GetString(head)) is { Success: true } match
        && !match.Groups[1].Value.StartsWith("utf", StringComparison.OrdinalIgnoreCase)
            ? Named(match.Groups[1].Value)
            : null;

    /// <returns>The first line that is not in this encoding.</returns>
    private static int? FirstFault(UserFile file, Func<Stream> open, Encoding encoding)
    {
        const char Fault = '\uffff';
        var marking = (Encoding)encoding.Clone();
        marking.DecoderFallback = new DecoderReplacementFallback($"{Fault}");
        var strict = (Encoding)encoding.Clone();
        strict.DecoderFallback = DecoderFallback.ExceptionFallback;
        try
        {
            return LineOf('\0', strict) is { } line ? throw file.Error(line, $"there is a zero byte, so this is not text; {Advice}") : null;
        }
        catch (DecoderFallbackException)
        {
            return LineOf(Fault, marking) ?? 1;
        }

        int? LineOf(char wanted, Encoding decoding)
        {
            using var text = new StreamReader(open(), decoding, detectEncodingFromByteOrderMarks: false, bufferSize: 1 << 14);
            var (buffer, feeds, returns) = (new char[1 << 14], 0, 0);
            for (int count; (count = text.Read(buffer)) > 0;)
            {
                var at = buffer.AsSpan(0, count).IndexOf(wanted);
                var before = buffer.AsSpan(0, at < 0 ? count : at);
                (feeds, returns) = (feeds + before.Count('\n'), returns + before.Count('\r'));
                if (Math.Max(feeds, returns) > FileLimits.MaxLines)
                {
                    throw file.Error($"it has more than the limit of {FileLimits.MaxLines:#,0} lines", Refusal.TooLarge);
                }

                if (at >= 0)
                {
                    return Math.Max(feeds, returns) + 1;
                }
            }

            return null;
        }
    }

    /// <summary>
    /// Western text has few accents in a row, the German and Nordic ones aside, and other scripts have many.
    /// Shift JIS has its own lead bytes, and UTF-8 with a stray byte its own pairs.
    /// </summary>
    private static bool LooksWestern(UserFile file, Func<Stream> open)
    {
        using var stream = new BufferedStream(open());
        var (previous, accents) = (0, 0);
        for (int value; (value = stream.ReadByte()) >= 0; previous = value)
        {
            accents = value < 0xa1 ? 0 : accents + ("äöüßÄÖÜåæøÅÆØé".Contains((char)value) ? 0 : 1);
            var isUtf8Pair = (previous is >= 0xc2 and <= 0xc5 or 0xd0 or 0xd1 && value is >= 0x80 and <= 0xbf)
                || (previous, value) is (0xe2, 0x80);
            if (accents > 3 || isUtf8Pair || value is 0x81 or 0x82 or 0x83 or 0x8d or 0x8f or 0x90 or 0x9d)
            {
                return false;
            }
        }

        return FirstFault(file, open, Encoding.Latin1) is null;
    }

    [GeneratedRegex("""\A<\?xml\s[^>]*?encoding\s*=\s*["']([\w.-]+)""")]
    private static partial Regex XmlDeclaration();
}
