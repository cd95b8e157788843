using System.Globalization;
using static OrleansOverlay.Lab.Files.UserFile;

namespace OrleansOverlay.Lab.Files;

/// <summary>A column or JSON field that a reader wants, and the headers that it goes by.</summary>
/// <param name="Role">As in the flag <c>--node-column</c>.</param>
internal sealed record Column(string Role, params string[] Names)
{
    /// <summary>Names that often mean something else, and so count only where none of the others appears.</summary>
    public string[] Fallbacks { get; init; } = [];

    /// <summary>What to do when no header fits.</summary>
    public string Advice { get; init; } = $"choose with --{Role}-column";

    public bool IsOptional { get; init; }

    /// <summary>A JSON record that has a field of this name is of another sort, and needs no such column.</summary>
    public string? IsWaivedBy { get; init; }

    /// <summary>Whether a JSON object or array is a value here, as its text.</summary>
    public bool TakesAnyJson { get; init; }

    /// <summary>Whether the user named it, so that a file without a header will not do.</summary>
    public bool IsChosen { get; init; }

    /// <summary>Its place from 1, if the user gave that in place of a name.</summary>
    public int? Number { get; init; }

    /// <summary>A header without its case, its punctuation and a unit in brackets, so that "Event Time (s)" is event_time.</summary>
    public static string Fold(string header)
    {
        var unit = header.AsSpan().IndexOfAny('(', '[');
        return string.Concat((unit > 0 ? header[..unit] : header).Where(char.IsLetterOrDigit)).ToLowerInvariant();
    }

    public Column As(ReadOptions options) => options.Columns.TryGetValue(Role, out var header) ? Named(header) : this;

    /// <summary>Up to three digits are a column's number. More are a header, such as a year.</summary>
    public Column Named(string header) => int.TryParse(header, CultureInfo.InvariantCulture, out var number) switch
    {
        true when number < 1 => throw OverlayException.BadInput($"--{Role}-column counts from 1, and {number} is below that"),
        true when number < 1000 => this with { Number = number },
        _ => this with { Names = [header.Trim()], Fallbacks = [], IsChosen = true },
    };

    /// <summary>The places of the headers that fit best. More than one is for the user to settle.</summary>
    public int[] Find(string[] headers)
    {
        var exact = IsChosen ? Places(header => header.Trim().Equals(Names[0], StringComparison.OrdinalIgnoreCase)) : [];
        return exact.Length > 0 ? exact : Like(Names) is [_, ..] places ? places : Like(Fallbacks);

        int[] Like(string[] names) => Places(header => Fold(header) is not "" and var folded && names.Any(name => Fold(name) == folded));

        int[] Places(Func<string, bool> fits) => [.. Enumerable.Range(0, headers.Length).Where(place => fits(headers[place]))];
    }

    /// <returns>−1 for an optional column that is absent.</returns>
    public int Place(UserFile file, int line, string[] headers) => Number - 1 ?? Find(headers) switch
    {
        [var place] => place,
        [] when IsOptional && !IsChosen => -1,
        [] when IsChosen => throw file.Error(
            line, $"there is no column {Quote(Names[0])}; the nearest is {Quote(Spelling.Nearest(Names[0], Few(headers)))}"),
        [] => throw file.Error(
            line, $"none of {string.Join(", ", Few(headers).Take(8).Select(Quote))} is called '{Names[0]}'; {Advice}"),
        [var one, var other, ..] => throw file.Error(
            line, $"both {Quote(headers[one])} and {Quote(headers[other])} could be the {Role}; choose with --{Role}-column"),
    };

    private static IEnumerable<string> Few(string[] headers) => headers.Take(200).Select(header => header[..Math.Min(header.Length, 100)]);
}
