namespace OrleansOverlay.Grains;

/// <summary>How the silos keep grains' reminders. Give every silo the same.</summary>
public sealed class OverlayReminderOptions
{
    /// <summary>The overlay that holds the reminders, and nothing else. It is made if it is not there.</summary>
    public string OverlayName { get; set; } = "reminders";

    /// <summary>How many silos hold each reminder. Raising it costs memory and a message for each change.</summary>
    public int Copies { get; set; } = StoreLimits.DefaultCopies;

    /// <summary>
    /// Whether to copy the reminders of the service that was registered before this one, such as Redis'. The cluster
    /// does that once, at its first start, and never writes to that service.
    /// </summary>
    public bool ImportPrevious { get; set; }
}
