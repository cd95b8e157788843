using Orleans.Storage;

namespace OrleansOverlay.Grains;

/// <summary>How one provider keeps grains' state. Give every silo the same.</summary>
public sealed class OverlayGrainStorageOptions : IStorageProviderSerializerOptions
{
    /// <summary>The overlay that holds the state. It is made if it is not there. Null for <c>grains-</c> and the provider's name.</summary>
    public string? OverlayName { get; set; }

    /// <summary>How many silos hold each state. One fewer may die at once; raising it costs memory and a message for each write.</summary>
    public int Copies { get; set; } = StoreLimits.DefaultCopies;

    /// <summary>Has no effect: keys need no nodes, and the silos share them evenly by themselves.</summary>
    public int NodesPerSilo { get; set; } = 16;

    /// <summary>
    /// Sets <see cref="OverlayOptions.DataDirectory"/>, so that state outlives a stop of every silo. A silo has one data folder, which
    /// all its providers and overlays share.
    /// </summary>
    public string? DataDirectory { get; set; }

    /// <summary>
    /// The name under which the application's previous provider is still registered. A state that is absent here is
    /// read from there and copied. Nothing is written there, and a state that was cleared here stays cleared.
    /// </summary>
    public string? PreviousProvider { get; set; }

    /// <summary>Orleans' default serializer for grain storage, unless set.</summary>
    public IGrainStorageSerializer GrainStorageSerializer { get; set; } = null!;
}
