namespace OrleansOverlay.Protocols;

/// <summary>Why a request was turned down. The console's exit codes and the HTTP statuses follow from it.</summary>
public enum Refusal
{
    /// <summary>The request could never succeed as written.</summary>
    BadInput,

    /// <summary>The overlay or node does not exist.</summary>
    NotFound,

    /// <summary>The overlay or node exists already.</summary>
    Duplicate,

    /// <summary>The input is past a stated limit.</summary>
    TooLarge,

    /// <summary>A queue or a memory budget is full. Nothing was applied.</summary>
    Overloaded,

    /// <summary>The cluster cannot answer now. Nothing was applied.</summary>
    Unavailable,

    /// <summary>The request may or may not have been applied.</summary>
    OutcomeUnknown,

    /// <summary>Every copy of the data is gone.</summary>
    Lost,

    /// <summary>The ticket is not the node's, as when another process has taken it over. Nothing was applied.</summary>
    WrongTicket,
}

/// <summary>A refusal whose message is one line that a user can act on.</summary>
[Alias("OrleansOverlay.Protocols.OverlayException")]
public sealed class OverlayException : Exception
{
    // It is kept in the data, which is what travels. See PortableExceptionCodec.
    /// <summary>Takes the reason for programs, and a line for people that says what was wrong and what to do.</summary>
    public OverlayException(Refusal refusal, string message)
        : base(message) => Data[nameof(Refusal)] = refusal.ToString();

    /// <summary>Why the request was turned down. A reason that only a later release knows reads as an unknown outcome.</summary>
    public Refusal Refusal => Enum.TryParse(Data[nameof(Refusal)] as string, out Refusal refusal) ? refusal : Refusal.OutcomeUnknown;

    /// <summary>A refusal of a request that could never succeed as written.</summary>
    public static OverlayException BadInput(string message) => new(Refusal.BadInput, message);
}
