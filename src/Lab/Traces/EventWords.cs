using OrleansOverlay.Lab.Files;

namespace OrleansOverlay.Lab.Traces;

/// <summary>What the words in a trace's column of events mean. A word that means null is to be skipped.</summary>
internal sealed class EventWords
{
    private static readonly (ChangeKind Kind, string[] Words)[] Usual =
    [
        (ChangeKind.Join, ["join", "add", "up", "faultend"]),
        (ChangeKind.Leave, ["leave", "remove"]),
        (ChangeKind.Crash, ["crash", "down", "fail", "faultstart"]),
    ];

    private readonly Dictionary<string, ChangeKind?> meanings = new(StringComparer.OrdinalIgnoreCase);

    /// <param name="given">As for <c>--events</c>, such as <c>0=join,1=crash,2=skip</c>. It overrules the usual words.</param>
    public EventWords(string? given)
    {
        foreach (var pair in given?.Split(',') ?? [])
        {
            if (pair.Split('=', StringSplitOptions.TrimEntries) is not [not "" and var word, var meaning])
            {
                throw OverlayException.BadInput(
                    $"--events takes pairs such as 0=join,1=crash,2=skip, and {UserFile.Quote(pair)} is not one");
            }

            if (!meanings.TryAdd(Fold(word), KindNamed(meaning)))
            {
                throw OverlayException.BadInput($"--events names {UserFile.Quote(word)} twice");
            }
        }

        foreach (var (kind, words) in Usual)
        {
            Array.ForEach(words, word => meanings.TryAdd(word, kind));
        }
    }

    public bool Knows(string cell) => TryRead(cell, out _);

    public bool TryRead(string cell, out ChangeKind? kind) =>
        meanings.TryGetValue(cell, out kind) || meanings.TryGetValue(Fold(cell), out kind);

    /// <summary>"Fault End" is fault_end, but -1 is not 1.</summary>
    private static string Fold(string word) => word.Any(char.IsLetter) ? Column.Fold(word) : word.Trim();

    private static ChangeKind? KindNamed(string meaning) => meaning.ToLowerInvariant() switch
    {
        "join" => ChangeKind.Join,
        "leave" => ChangeKind.Leave,
        "crash" => ChangeKind.Crash,
        "skip" => null,
        _ => throw OverlayException.BadInput($"in --events, {UserFile.Quote(meaning)} must be join, leave, crash or skip"),
    };
}
