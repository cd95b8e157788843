namespace OrleansOverlay.Client.Commands;

internal static class LabCommands
{
    public static IEnumerable<Command> All =>
    [
        ReplayCommand.Create(),
        AttackCommand.Create(),
        AdoptCommand.Create(),
        ExportCommand.Create(),
        KindsCommand.Create(),
        SimCommand.Create(),
    ];
}
