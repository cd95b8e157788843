namespace OrleansOverlay.Lab.Files;

/// <summary>The wanted fields of one row or JSON object, in the schema's order. One that is absent is null.</summary>
internal readonly record struct Record(int Line, string?[] Fields);

/// <summary>What a reader wants from a file, and how to tell its rows from whatever stands above them.</summary>
/// <param name="Columns">In the order that they have in a table without a header.</param>
/// <param name="IsData">Whether these cells look like a row of a table without a header.</param>
internal sealed record Schema(Column[] Columns, Func<string[], bool> IsData)
{
    /// <summary>Whether the first of these rows, in a table without a known header, is a title and not a faulty row.</summary>
    public Func<IReadOnlyList<Row>, char, bool> IsTitle { get; init; } = (_, _) => false;

    /// <summary>Whether the cells are a user's own data, in which spaces and a leading # may be meant.</summary>
    public bool IsVerbatim { get; init; }

    /// <summary>Whether a cell such as <c>(0, 1)</c> is one cell, whatever the separator.</summary>
    public bool KeepsBrackets { get; init; }

    /// <summary>Whether these rows bear out the separator that cut them, and do not merely fit it.</summary>
    public Func<IReadOnlyList<Row>, bool> IsConvincing { get; init; } = _ => true;
}
